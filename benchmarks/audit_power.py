"""How often the audit gives each verdict under shuffled entrapment, and how often its limits hold the error rate.

python -m benchmarks.audit_power [TRIALS]
"""

import sys
from dataclasses import replace

import pandas as pd

from tests.helpers.audit_model import Design, audits

DESIGNS = (
    *(Design(0.01, 1000, ratio, draws) for ratio, draws in ((1, 1), (1, 10), (4, 10))),
    *(Design(0.01, 10_000, ratio, draws) for ratio, draws in ((1, 1), (1, 5), (2, 5), (4, 1), (4, 3))),
    Design(0.01, 10_000, 1, 5, reversed_decoys=True),
)


def row_of(design: Design, trials: int) -> dict[str, object]:
    honest, doubled = (audits(replace(design, error=error), trials) for error in (0.01, 0.02))
    covered = [found["true"].mean() for found in (honest, doubled)]
    return {
        "accepted": design.accepted,
        "ratio": design.ratio,
        "draws": f"{design.draws}{', reversed' * design.reversed_decoys}",
        "true errors": "{:.2%}, {:.2%}".format(*covered),
        "honest: limits": f"{honest['low'].median():.2%} to {honest['high'].median():.2%}",
        "valid": f"{(honest['verdict'] == 'valid').mean():.1%}",
        "invalid": f"{(honest['verdict'] == 'invalid').mean():.1%}",
        "doubled: valid": f"{(doubled['verdict'] == 'valid').mean():.1%}",
        "doubled: invalid": f"{(doubled['verdict'] == 'invalid').mean():.1%}",
        "covered": ", ".join(
            f"{((found['low'] <= rate) & (rate <= found['high'])).mean():.1%}"
            for found, rate in zip((honest, doubled), covered, strict=True)
        ),
    }


if __name__ == "__main__":
    trials = int(sys.argv[1]) if sys.argv[1:] else 400
    print(pd.DataFrame(row_of(design, trials) for design in DESIGNS).to_string(index=False))

"""How often the audit gives each verdict, under shuffled entrapment and with known truth.

python -m benchmarks.audit_power [TRIALS]
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import nbinom

from psmbench.evaluation.audit import limits, verdict_of
from tests.helpers.audit_model import Design, Q, audits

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


def known_truth_row(accepted: int) -> dict[str, object]:
    """The wrong targets above the last accepted decoy are negative binomial, so these chances are exact."""
    decoys, wrong = Q * accepted, np.arange(accepted + 1)
    bounds = [
        {"low": low, "high": high}
        for low, high in zip(*limits(wrong / accepted, wrong, decoys, 1 / accepted), strict=True)
    ]
    verdicts = np.array([verdict_of(bound, bound, Q) for bound in bounds])
    return {"accepted": accepted} | {
        f"{error:.0%}: {verdict}": f"{nbinom.pmf(wrong[verdicts == verdict], decoys, Q / (Q + error)).sum():.1%}"
        for error in (0.01, 0.02, 0.05)
        for verdict in ("valid", "invalid")
    }


if __name__ == "__main__":
    trials = int(sys.argv[1]) if sys.argv[1:] else 400
    print(pd.DataFrame(row_of(design, trials) for design in DESIGNS).to_string(index=False))
    print("\nWith known truth, by the true error:")
    print(pd.DataFrame(map(known_truth_row, (300, 1000, 3000, 10_000))).to_string(index=False))

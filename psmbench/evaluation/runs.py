"""One dataset's results, counted run by run."""

import pandas as pd

from psmbench.confidence.competition import peptide_winners, tie_breakers
from psmbench.confidence.qvalues import q_values
from psmbench.tables.psms import merge_isoleucine


def peptides_by_run(psms: pd.DataFrame) -> pd.DataFrame:
    """Each run's target peptides, best first, with the `q_value` and `rank` that the run alone gives them."""
    parts = []
    for _, run in psms.groupby("run", sort=False):
        best = run.iloc[peptide_winners(run, tie_breakers(run, 0))].sort_values("score", ascending=False, kind="stable")
        targets = best.assign(q_value=q_values(best["score"].to_numpy(), best["is_decoy"].to_numpy()))[
            ~best["is_decoy"]
        ]
        parts.append(targets.assign(rank=range(1, len(targets) + 1)))
    peptides = pd.concat(parts, ignore_index=True) if parts else psms.assign(rank=0)
    return peptides.assign(peptide=merge_isoleucine(peptides["peptide"]))

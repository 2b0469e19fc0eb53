"""Total and known peptides along a dilution series (Spivak et al. 2012, table 1 and figure 5)."""

import numpy as np
import pandas as pd

from psmbench.confidence.assign import accepted, identification_curve
from psmbench.tables.design import Design


def dilution_counts(peptides: pd.DataFrame, design: Design, thresholds: np.ndarray) -> pd.DataFrame:
    """`run fmol q total known` from `peptides_by_run`. A known peptide is in one of the spiked proteins."""
    found = accepted(peptides, thresholds.max())
    known = found[design.spiked.holds_any(found["proteins"])]
    return pd.concat(
        pd.DataFrame(
            {
                "run": name,
                "fmol": run.spike_fmol,
                "q": thresholds,
                "total": identification_curve(found[found["run"] == name], thresholds),
                "known": identification_curve(known[known["run"] == name], thresholds),
            }
        )
        for name, run in design.runs.items()
        if run.spike_fmol is not None
    )

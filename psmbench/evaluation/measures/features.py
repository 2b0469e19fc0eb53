"""The weights that linear models learned (Spivak et al. 2012, section 4.6)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from psmbench.evaluation.measure import Measure, Metrics, Tables
from psmbench.evaluation.outcome import Outcome
from psmbench.tables.psms import ION_FEATURES

WEIGHTS = "weights"


def learned_weights(details: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """`feature weight`: the mean over folds, after scaling each fold's weights to unit length."""
    named = [fold["weights"] for fold in details if isinstance(fold.get("weights"), Mapping)]
    folds = pd.DataFrame(named).select_dtypes("number").fillna(0.0)
    lengths = np.linalg.norm(folds.to_numpy(dtype=np.float64), axis=1)
    means = folds.div(np.where(lengths > 0, lengths, 1.0), axis=0).mean()
    return pd.DataFrame({"feature": means.index, "weight": means.to_numpy(dtype=np.float64)})


class Features(Measure):
    tables = (WEIGHTS,)

    def job_tables(self, outcome: Outcome) -> Tables:
        yield WEIGHTS, learned_weights(outcome.details)

    def job_metrics(self, outcome: Outcome, tables: Mapping[str, pd.DataFrame]) -> Metrics:
        return {
            f"weight_{row.feature}": row.weight for row in tables[WEIGHTS].itertuples() if row.feature in ION_FEATURES
        }

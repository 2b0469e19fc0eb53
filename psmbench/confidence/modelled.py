"""Confidence where there are no decoys to count: a model's probabilities, taken at their word."""

import numpy as np
import pandas as pd

from psmbench.confidence.qvalues import tally_by_score


def with_modelled_confidence(winners: pd.DataFrame) -> pd.DataFrame:
    """`pep` becomes 1 - `probability`, and `q_value` the least mean `pep` of any accepted list that holds the row."""
    wrong = 1 - winners["probability"].to_numpy(dtype=np.float64)
    level, rows, _ = tally_by_score(winners["score"].to_numpy(), np.zeros(len(winners), dtype=bool))
    error = np.cumsum(np.bincount(level, wrong)) / np.cumsum(rows)
    return winners.assign(q_value=np.minimum.accumulate(error[::-1])[::-1][level], pep=wrong)

"""Sensitivity and error, predicted and observed (Keller et al. 2002, figure 5)."""

import numpy as np
import pandas as pd

from psmbench.confidence.qvalues import tally_by_score

_ERRORS = np.arange(301) / 1000
_MINIMUM_PROBABILITIES = np.arange(1, 100) / 100


def predicted_and_observed(probability: np.ndarray, is_correct: np.ndarray) -> pd.DataFrame:
    """By `minimum` probability, the `sensitivity` and `error`, and the `predicted_` ones of equations 13 and 14."""
    passes = probability >= _MINIMUM_PROBABILITIES[:, None]
    table = pd.DataFrame({"minimum": _MINIMUM_PROBABILITIES})
    for prefix, correct in (("predicted_", probability), ("", is_correct.astype(np.float64))):
        found = pd.Series(passes @ correct)
        table[f"{prefix}sensitivity"] = found / correct.sum()
        table[f"{prefix}error"] = 1 - found / passes.sum(axis=1)
    return table


def correct_at_error(scores: np.ndarray, is_correct: np.ndarray) -> pd.DataFrame:
    """`error correct`: the most correct matches that any score threshold accepts without erring more."""
    _, right, wrong = (np.cumsum(counts) for counts in tally_by_score(scores, ~is_correct))
    reachable = np.minimum.accumulate((wrong / (right + wrong))[::-1])[::-1]
    return pd.DataFrame(
        {"error": _ERRORS, "correct": np.append(0, right)[np.searchsorted(reachable, _ERRORS, "right")]}
    )

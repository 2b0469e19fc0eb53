"""Computed against actual probability (Keller et al. 2002, figure 4)."""

import numpy as np
import pandas as pd

WINDOW = 100
_POINTS = 50


def sliding_calibration(probability: np.ndarray, is_correct: np.ndarray) -> pd.DataFrame:
    """`point computed actual`: means in windows of 100 matches, sorted by probability, at even steps from 0 to 1."""
    order, window = np.argsort(probability, kind="stable"), min(WINDOW, len(probability))
    sums = (np.cumsum(np.append(0.0, values[order])) for values in (probability, is_correct))
    computed, actual = ((total[window:] - total[:-window]) / window for total in sums)
    wanted = np.linspace(0, 1, _POINTS + 1)
    nearest = np.minimum(np.searchsorted(computed, wanted), len(computed) - 1)
    return pd.DataFrame({"point": wanted, "computed": computed[nearest], "actual": actual[nearest]})


def calibration_gap(probability: np.ndarray, is_correct: np.ndarray) -> float:
    """The distance between computed and actual probability, averaged over the tenths of the range that hold matches."""
    tenth = np.minimum(probability * 10, 9).astype(np.int64)
    sizes = np.bincount(tenth)
    return float(np.mean(np.abs(np.bincount(tenth, probability - is_correct))[sizes > 0] / sizes[sizes > 0]))


def decile_gap(probability: np.ndarray, is_correct: np.ndarray) -> float:
    """The same over ten groups of equal size. Most matches lie near 0 or 1, so this is the milder test."""
    misses = (probability - is_correct)[np.argsort(probability, kind="stable")]
    return float(np.mean([abs(group.mean()) for group in np.array_split(misses, min(10, len(misses)))]))

"""Retention time, predicted from the run's own confident peptides."""

import numpy as np
import pandas as pd

from psmbench.rankers.core.training import robust_deviation, weighted_sum

_USELESS_SPREAD = 0.8  # of the errors, as a share of the spread of the times themselves
_RIDGE = 1.0
_ALIGNMENT_PRIOR = 3.0  # a run needs about this many peptides before its own alignment counts
_ROUNDS = 6


def elution_order(psms: pd.DataFrame, run: np.ndarray) -> np.ndarray:
    """When each PSM eluted, scaled within its run. Scan numbers stand in where there are no times."""
    has_times = "retention_time" in psms and psms["retention_time"].notna().all()
    time = psms["retention_time" if has_times else "scan"].astype(np.float64).groupby(run)
    return (time.rank(method="dense") / time.transform("nunique") - 0.5).to_numpy()


def retention_feature(
    composition: np.ndarray, time: np.ndarray, run: np.ndarray, examples: np.ndarray
) -> dict[str, np.ndarray]:
    """How far each PSM eluted from its predicted time; nothing if the examples' times cannot be predicted.

    Time is linear in a peptide's composition, then stretched and shifted for each run.
    """
    design = np.column_stack([composition - composition[examples].mean(axis=0), np.ones(len(time))])
    x, y, runs = design[examples], time[examples], run[examples]
    slope, shift, weights = np.ones(run.max() + 1), np.zeros(run.max() + 1), np.ones(len(y))
    for _ in range(_ROUNDS):
        scaled = x * slope[runs, None]
        inverse = np.linalg.inv(scaled.T * weights @ scaled + _RIDGE * np.eye(x.shape[1]))
        coefficients = inverse @ (scaled.T @ (weights * (y - shift[runs])))
        index = x @ coefficients
        slope, shift = _align(index, y, runs, weights, len(slope))
        errors = y - slope[runs] * index - shift[runs]
        spread = max(robust_deviation(errors), 1e-3)
        weights = 1 / (1 + (errors / (2 * spread)) ** 2)
    residuals = time - slope[run] * weighted_sum(design, coefficients) - shift[run]
    # An example's own error is too small by its leverage, and the ranker would come to expect that of the rest.
    leverage = weights * (((scaled @ inverse) * scaled).sum(axis=1) + 2 / (np.bincount(runs)[runs] + _ALIGNMENT_PRIOR))
    residuals[examples] /= 1 - np.minimum(leverage, 0.7)
    if robust_deviation(residuals[examples]) > _USELESS_SPREAD * robust_deviation(y - np.median(y)):
        return {}
    return {"retention": np.log1p((residuals / (2 * spread)) ** 2)}


def _align(
    index: np.ndarray, time: np.ndarray, run: np.ndarray, weights: np.ndarray, runs: int
) -> tuple[np.ndarray, ...]:
    def total(values: np.ndarray | float) -> np.ndarray:
        return np.bincount(run, weights * values, minlength=runs)

    gap, slope_prior = time - index, _ALIGNMENT_PRIOR * max(float(index.var()), 1e-6)
    count, sum_x, sum_xx = total(1.0) + _ALIGNMENT_PRIOR, total(index), total(index**2) + slope_prior
    determinant = count * sum_xx - sum_x**2
    stretch = (count * total(index * gap) - sum_x * total(gap)) / determinant
    return 1 + stretch, (total(gap) - stretch * sum_x) / count

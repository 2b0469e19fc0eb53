"""Whether two methods' counts differ by more than noise.

Noise has two sources. Seeds change training and decoy draws. Another experiment would hold other peptides, which
seeds cannot show: a method without randomness gives the same count for every seed. The second is measured by a
bootstrap that gives each peptide one Poisson weight in all methods and seeds, and finds each threshold afresh.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import pdtr, stdtrit

from psmbench.confidence.assign import accepted
from psmbench.evaluation.errors import sampling_units
from psmbench.support.hashing import hash_rows, mix

RESAMPLES = 400
CONFIDENCE = 0.95
_ROWS_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class Count:
    """The targets that one result accepts, as observed and in each resample of the experiment."""

    observed: int
    resampled: np.ndarray  # [RESAMPLES]

    @classmethod
    def of(cls, results: pd.DataFrame, level: str, q: float) -> Self:
        """`results` is best first. Equal peptides get equal weights in every table."""
        decoys_above = np.cumsum(results["is_decoy"].to_numpy())
        observed = len(accepted(results, q))
        # No resample's threshold comes near a depth of three times the decoys allowed.
        top = results.iloc[: np.searchsorted(decoys_above, 3 * q * observed + 30)]
        units, is_decoy = hash_rows(sampling_units(top, level)), top["is_decoy"].to_numpy()
        ends_tie = np.diff(top["score"].to_numpy(), append=-np.inf) != 0
        best, carried = np.zeros(RESAMPLES, dtype=np.int64), np.zeros((2, RESAMPLES, 1), dtype=np.int32)
        for start in range(0, len(top), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            weights = _poisson_weights(units[rows])
            decoys = carried[0] + np.cumsum(weights * is_decoy[rows], axis=1, dtype=np.int32)
            targets = carried[1] + np.cumsum(weights * ~is_decoy[rows], axis=1, dtype=np.int32)
            passes = (decoys + 1 <= q * targets) & ends_tie[rows]
            best = np.maximum(best, (targets * passes).max(axis=1))
            carried = np.stack([decoys[:, -1:], targets[:, -1:]])
        return cls(observed, best)


def _poisson_weights(units: np.ndarray) -> np.ndarray:
    """`[RESAMPLES, units]` draws from Poisson(1) that depend on the unit's hash alone."""
    words = mix(units[:, None] + mix(np.arange(RESAMPLES // 4, dtype=np.uint64)))
    return np.ascontiguousarray(_poisson_quantiles()[words.astype("<u8").view("<u2")].T)


@cache
def _poisson_quantiles() -> np.ndarray:
    return np.searchsorted(pdtr(np.arange(12), 1.0), (np.arange(65536) + 0.5) / 65536).astype(np.uint8)


def paired_difference(method: Mapping[int, Count], reference: Mapping[int, Count]) -> dict[str, float | str]:
    """`difference low high percent call` of a method over a reference, each given as counts by seed.

    Each arm of the interval joins the bootstrap's percentile arm and Student's for the mean over shared seeds, as
    the root of their squares. `call` is `more` or `fewer` where it leaves out zero, and otherwise `noise`.
    """
    seeds = sorted(set(method) & set(reference))
    pairs = [(method[seed], reference[seed]) for seed in seeds]
    if not pairs:
        raise ValueError("the two methods share no seed")
    observed = np.array([ours.observed - theirs.observed for ours, theirs in pairs], dtype=np.float64)
    resampled = np.mean([ours.resampled - theirs.resampled for ours, theirs in pairs], axis=0)
    difference, base = observed.mean(), np.mean([theirs.observed for _, theirs in pairs])
    tail = (1 - CONFIDENCE) / 2
    below, above = np.maximum((np.quantile(resampled, [tail, 1 - tail]) - difference) * [-1, 1], 0)
    seeding = stdtrit(len(seeds) - 1, 1 - tail) * observed.std(ddof=1) / np.sqrt(len(seeds)) if len(seeds) > 1 else 0.0
    low, high = difference - np.hypot(below, seeding), difference + np.hypot(above, seeding)
    return {
        "difference": float(difference),
        "low": float(low),
        "high": float(high),
        "percent": float(100 * difference / base) if base else np.nan,
        "call": "more" if low > 0 else "fewer" if high < 0 else "noise",
    }

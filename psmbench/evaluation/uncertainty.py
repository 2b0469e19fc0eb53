"""Whether two methods' counts differ by more than noise.

Noise has two sources. Seeds change training and decoy draws. Another experiment would hold other peptides, which
seeds cannot show: a method without randomness gives the same count for every seed. The second is measured by a
bootstrap that gives each peptide one Poisson weight in all methods and seeds, and finds each threshold afresh.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import pdtr, stdtrit

from psmbench.confidence.assign import accepted
from psmbench.evaluation.errors import Witness, sampling_units
from psmbench.support.hashing import hash_rows, mix

RESAMPLES = 400
CONFIDENCE = 0.95
ALIKE_PERCENT = 5  # two methods are about the same if the whole interval is this close to zero
ALIKE, UNDECIDED = "about the same", ("too little data to tell", "too few seeds to tell")
_ROWS_AT_ONCE = 10_000
_DEEPEST_AUDIT = 10  # times the claimed q
_ROUNDING = 1e-9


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
        is_decoy = top["is_decoy"].to_numpy()
        return cls(observed, _longest_lists(top, level, ~is_decoy, is_decoy, q, added=1))

    @classmethod
    def audited(cls, results: pd.DataFrame, level: str, q: float, witness: Witness) -> Self | None:
        """The longest list of best targets whose audited error is `q` at most. None if `witness` cannot tell."""
        top = accepted(results, _DEEPEST_AUDIT * q)
        if (wrong := witness.wrongness(top, level)) is None:
            return None
        sizes, errors = np.arange(1, len(top) + 1), np.cumsum(wrong)
        observed = int(sizes[(errors <= q * sizes + _ROUNDING) & _ends_tie(top)].max(initial=0))
        depth = int(sizes[errors <= 2 * q * sizes + 15 * wrong.max(initial=1)].max(initial=0))
        is_target = np.ones(depth, dtype=bool)
        return cls(observed, _longest_lists(top.iloc[:depth], level, is_target, wrong[:depth], q, added=0))


def _ends_tie(results: pd.DataFrame) -> np.ndarray:
    return np.diff(results["score"].to_numpy(), append=-np.inf) != 0


def _longest_lists(
    top: pd.DataFrame, level: str, is_target: np.ndarray, errors: np.ndarray, q: float, added: int
) -> np.ndarray:
    """In each resample, the most targets in a list whose `errors`, and `added` more, are `q` of them at most."""
    units, ends_tie = hash_rows(sampling_units(top, level)), _ends_tie(top)
    best, wrong, targets = np.zeros(RESAMPLES, np.int64), np.zeros((RESAMPLES, 1)), np.zeros((RESAMPLES, 1), np.int32)
    for start in range(0, len(top), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        weights = _poisson_weights(units[rows])
        wrong = wrong[:, -1:] + np.cumsum(weights * errors[rows], axis=1, dtype=np.float64)
        targets = targets[:, -1:] + np.cumsum(weights * is_target[rows], axis=1, dtype=np.int32)
        passes = (wrong + added <= q * targets + _ROUNDING) & ends_tie[rows]
        best = np.maximum(best, (targets * passes).max(axis=1))
    return best


def _poisson_weights(units: np.ndarray) -> np.ndarray:
    """`[RESAMPLES, units]` draws from Poisson(1) that depend on the unit's hash alone."""
    words = mix(units[:, None] + mix(np.arange(RESAMPLES // 4, dtype=np.uint64)))
    return np.ascontiguousarray(_poisson_quantiles()[words.astype("<u8").view("<u2")].T)


@cache
def _poisson_quantiles() -> np.ndarray:
    return np.searchsorted(pdtr(np.arange(12), 1.0), (np.arange(65536) + 0.5) / 65536).astype(np.uint8)


def mean_count(counts: Sequence[Count]) -> dict[str, float]:
    """`count low high`: the mean over seeds, and the percentiles of that mean in the resamples."""
    mean, tail = float(np.mean([count.observed for count in counts])), (1 - CONFIDENCE) / 2
    low, high = np.quantile(np.mean([count.resampled for count in counts], axis=0), [tail, 1 - tail])
    return {"count": mean, "low": min(float(low), mean), "high": max(float(high), mean)}


def percent_limits(comparison: Mapping[str, Any]) -> tuple[float, float]:
    """The interval of a `paired_difference`, in percent of the reference's count."""
    base = comparison["base"] or np.nan
    return 100 * comparison["low"] / base, 100 * comparison["high"] / base


def paired_difference(method: Mapping[int, Count], reference: Mapping[int, Count]) -> dict[str, float | str]:
    """`difference low high base percent call verdict` of a method over a reference, each given as counts by seed.

    Each arm of the interval joins the bootstrap's percentile arm and Student's for the mean over shared seeds, as
    the root of their squares. `call` is `more` or `fewer` where it leaves out zero, and otherwise `noise`.
    `verdict` says what `noise` means here: that the methods are about the same, or that it would take more to tell.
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
    call = verdict = "more" if low > 0 else "fewer" if high < 0 else "noise"
    if call == "noise":
        is_alike = base > 0 and 100 * max(-low, high) <= ALIKE_PERCENT * base
        seeds_would_tell = difference - below > 0 or difference + above < 0
        verdict = ALIKE if is_alike else UNDECIDED[bool(seeds_would_tell)]
    return {
        "difference": float(difference),
        "low": float(low),
        "high": float(high),
        "base": float(base),
        "percent": float(100 * difference / base) if base else np.nan,
        "call": call,
        "verdict": verdict,
    }

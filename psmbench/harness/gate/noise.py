"""How far a mean over seeds moves by chance."""

from collections.abc import Mapping
from math import sqrt

import numpy as np
from scipy.special import stdtrit

_PRIOR_WEIGHT = 4  # in degrees of freedom


def reference(before: Mapping[int, float], after: Mapping[int, float]) -> list[float]:
    """The baseline's values for the run's seeds if it has them all, so that no change shows as none; or else all."""
    return [before[seed] for seed in after] if after.keys() <= before.keys() else list(before.values())


def allowance(before: Mapping[int, float], after: Mapping[int, float], *, prior_sd: float, risk: float) -> float:
    """The move from the `reference` mean, one way, that chance exceeds with probability `risk`. Values are by seed.

    It is a t limit on the baseline's spread alone, so that a change cannot excuse itself by being erratic. Two or
    three seeds say little of a spread, so theirs is pooled with `prior_sd`. Where the baseline has the run's seeds, a
    move that they all share stands out sooner, and the paired limit is used if it is the tighter one.
    """
    limit = _limit(list(before.values()), prior_sd, risk) * sqrt(1 / len(reference(before, after)) + 1 / len(after))
    if len(after) < 3 or not after.keys() <= before.keys():
        return limit
    moves = [after[seed] - before[seed] for seed in after]
    return min(limit, _limit(moves, sqrt(2) * prior_sd, risk) / sqrt(len(moves)))


def _limit(values: list[float], prior_sd: float, risk: float) -> float:
    freedom = len(values) - 1 + _PRIOR_WEIGHT
    variance = (len(values) * np.var(values) + _PRIOR_WEIGHT * prior_sd**2) / freedom
    return float(stdtrit(freedom, 1 - risk)) * sqrt(variance)

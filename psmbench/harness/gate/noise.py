"""How far a mean over a few seeds may move by chance."""

from collections.abc import Mapping
from math import sqrt

import numpy as np
from scipy.special import stdtrit

_PRIOR_WEIGHT = 4  # in degrees of freedom


def allowance(before: Mapping[int, float], after: Mapping[int, float], *, prior_sd: float, risk: float) -> float:
    """The move of the mean, in one direction, that chance exceeds with probability `risk`. Values are by seed.

    It is a t limit on the baseline's spread alone, so that a change cannot excuse itself by being erratic. Two or
    three seeds say little of a spread, so theirs is pooled with `prior_sd`. Where both runs have the same seeds, a
    move that they all share stands out sooner, and the paired limit is used if it is the tighter one.
    """
    is_paired = before.keys() == after.keys() and len(before) > 2
    limit = _limit(list(before.values()), prior_sd, risk) * sqrt(1 / len(before) + 1 / len(after))
    if not is_paired:
        return limit
    moves = [after[seed] - before[seed] for seed in before]
    return min(limit, _limit(moves, sqrt(2) * prior_sd, risk) / sqrt(len(moves)))


def _limit(values: list[float], prior_sd: float, risk: float) -> float:
    freedom = len(values) - 1 + _PRIOR_WEIGHT
    variance = (len(values) * np.var(values) + _PRIOR_WEIGHT * prior_sd**2) / freedom
    return float(stdtrit(freedom, 1 - risk)) * sqrt(variance)

"""Target-decoy q-values. Higher scores are better, and equal scores always share a q-value."""

import numpy as np


def q_values(scores: np.ndarray, is_decoy: np.ndarray) -> np.ndarray:
    """q(s) = the least (D(t) + 1) / T(t) over thresholds t <= s, for the winners of competition."""
    level, targets, decoys = tally_by_score(scores, is_decoy)
    fdr = np.minimum((np.cumsum(decoys) + 1) / np.maximum(np.cumsum(targets), 1), 1.0)
    return np.minimum.accumulate(fdr[::-1])[::-1][level]


def tally_by_score(scores: np.ndarray, is_decoy: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's place among the distinct scores, best first, and the targets and decoys at each place."""
    distinct, level = np.unique(-np.asarray(scores), return_inverse=True)
    decoys = np.bincount(level[np.asarray(is_decoy, dtype=bool)], minlength=len(distinct))
    return level, np.bincount(level, minlength=len(distinct)) - decoys, decoys


def accepted_counts(
    scores: np.ndarray, is_decoy: np.ndarray, levels: tuple[float, ...], *, added_decoys: int = 1
) -> tuple[int, ...]:
    """How many targets have q <= each level, without computing every q-value: training asks this often."""
    targets, decoys = np.sort(-scores[~is_decoy]), np.sort(-scores[is_decoy])
    # The best threshold that lets in k decoys lies just above decoy k + 1.
    reachable = int(max(levels) * len(targets)) + 2
    above = np.searchsorted(targets, decoys[:reachable])
    if len(decoys) < reachable:
        above = np.append(above, len(targets))
    fdr = (np.arange(len(above)) + added_decoys) / np.maximum(above, 1)
    return tuple(int(above[fdr <= level].max(initial=0)) for level in levels)

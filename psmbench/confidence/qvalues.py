"""Error rates from scores: target-decoy q-values, posterior error probabilities, and a model's own estimates.

Higher scores are better, and equal scores always share a q-value.
"""

import numpy as np
import pandas as pd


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


def merit_of(scores: np.ndarray, is_decoy: np.ndarray) -> tuple[int, ...]:
    """Winners accepted at 1%, then at looser levels: the larger tuple is the better ranking."""
    return accepted_counts(scores, is_decoy, (0.01, 0.05, 0.2, 0.5))


def posterior_error_probabilities(scores: np.ndarray, is_decoy: np.ndarray) -> np.ndarray:
    """The chance that a target with this score is wrong, for the winners of competition.

    A wrong match is as likely to be a decoy as a target, so PEP = p / (1 - p), where p is the share of decoys at
    that score. p is an isotonic fit, interpolated between the centres of its steps. One decoy is added at the top,
    as in the q-values, so no PEP is zero and the mean PEP of an accepted list tracks its q-value.
    """
    from scipy.optimize import isotonic_regression

    if not len(scores):
        return np.zeros(0)
    level, targets, decoys = tally_by_score(scores, is_decoy)
    decoys[0] += 1
    rows = targets + decoys
    steps = isotonic_regression(decoys / rows, weights=rows)
    position = np.cumsum(rows) - rows / 2
    firsts = steps.blocks[:-1]
    centres = np.add.reduceat(position * rows, firsts) / steps.weights
    share = np.minimum(steps.x[firsts], 0.5)
    # Geometric interpolation: the steps span orders of magnitude, and a straight line would inflate the small ones.
    return np.exp(np.interp(position, centres, np.log(share / (1 - share))))[level]


def with_modelled_confidence(winners: pd.DataFrame) -> pd.DataFrame:
    """`pep` becomes 1 - `probability`, and `q_value` the least mean `pep` of any accepted list that holds the row."""
    wrong = 1 - winners["probability"].to_numpy(dtype=np.float64)
    level, rows, _ = tally_by_score(winners["score"].to_numpy(), np.zeros(len(winners), dtype=bool))
    error = np.cumsum(np.bincount(level, wrong)) / np.cumsum(rows)
    return winners.assign(q_value=np.minimum.accumulate(error[::-1])[::-1][level], pep=wrong)

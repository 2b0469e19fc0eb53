"""Posterior error probabilities from the local share of decoys."""

import numpy as np

from psmbench.confidence.qvalues import tally_by_score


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

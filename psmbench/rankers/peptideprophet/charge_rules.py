"""Probabilities for a spectrum that was searched at several charges, of which at most one can be right.

Every function takes one row for each spectrum and charge, and works in log odds, which keep their order near p = 1.
"""

import numpy as np
from scipy.special import expit

from psmbench.confidence.competition import best_of_each

_ITERATIONS = 20
_STEADYING = 10.0  # spectra's worth of "no correction"


def share_between_charges(log_odds: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    """The paper's rule: scale the probabilities of one spectrum's charges by (1 - prod(1 - p)) / sum(p)."""
    p = expit(np.clip(log_odds, -300, 300))
    log_none = np.bincount(spectrum, -np.logaddexp(0, np.clip(log_odds, -300, 300)))[spectrum]
    shared = np.log(p) + np.log(-np.expm1(log_none)) - np.log(_sum_of_others(p, spectrum) + p * np.exp(log_none))
    return np.where(has_rivals(spectrum), shared, log_odds)


def choose_between_charges(log_odds: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    """Bayes' rule, given that at most one of a spectrum's charges is right: odds / (1 + the other charges' odds)."""
    odds = np.exp(np.clip(log_odds, -300, 300))
    return log_odds - np.log1p(_sum_of_others(odds, spectrum))


def prior_corrections(
    log_odds: np.ndarray, spectrum: np.ndarray, charges: np.ndarray, is_decoy: np.ndarray
) -> dict[int, float]:
    """What to add, by charge, to the log odds of a reading that has rivals, before choosing between them.

    A mixture's prior odds are those of its charge being right against its being wrong. The choice needs them against
    *no* charge being right, which is rarer.
    """
    rivalled = has_rivals(spectrum)
    if not rivalled.any():
        return {}
    log_odds, spectrum = np.where(is_decoy, -np.inf, log_odds)[rivalled], spectrum[rivalled]
    distinct, charge = np.unique(charges[rivalled], return_inverse=True)
    corrections = np.zeros(len(distinct))
    for _ in range(_ITERATIONS):
        p = expit(choose_between_charges(log_odds + corrections[charge], spectrum))
        none_right = 1 - np.bincount(spectrum, p)[spectrum]
        corrections = np.log((np.bincount(charge, 1 - p) + _STEADYING) / (np.bincount(charge, none_right) + _STEADYING))
    return dict(zip(distinct.tolist(), corrections.tolist(), strict=True))


def has_rivals(spectrum: np.ndarray) -> np.ndarray:
    return np.bincount(spectrum)[spectrum] > 1


def _sum_of_others(values: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    """Over the rest of each spectrum's rows. The largest is summed apart, or rounding would swallow the others."""
    is_largest = np.zeros(len(values), dtype=bool)
    is_largest[best_of_each(spectrum, values, np.arange(len(values)))] = True
    parts = values * is_largest, values * ~is_largest
    return np.add(*(np.bincount(spectrum, part)[spectrum] - part for part in parts))

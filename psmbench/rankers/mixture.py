"""PeptideProphet's mixture: a Gaussian of correct matches and a shifted gamma of wrong ones, fitted by EM."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, gammaln, logit

_IMPOSSIBLE = -60.0  # the log odds that stands for the paper's "fixed at 0", and still leaves an order
_LEAST_SLOPE = 0.05  # of the log odds, per standard deviation of the wrong matches
_BORROWED = 10.0  # matches' worth of a broader fit that steadies the Gaussian of a charge with few correct ones
_ITERATIONS = 200
_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Mixture:
    """`prior` is the share of targets that are correct; each `ntt_` holds the shares with 0, 1 and 2 termini."""

    prior: float
    mean: float
    sd: float
    shape: float
    scale: float
    shift: float
    ntt_correct: tuple[float, ...]
    ntt_incorrect: tuple[float, ...]

    @classmethod
    def from_weights(
        cls, values: np.ndarray, ntt: np.ndarray, correct: np.ndarray, targets: int, broader: "Mixture | None"
    ) -> Self:
        """The M step (eq. 9-12), by the method of moments, given each match's probability of being `correct`."""
        wrong = 1 - correct
        wrong_mean, wrong_variance = _moments(values, wrong)
        wrong_sd = np.sqrt(wrong_variance)
        skew = float(np.average(((values - wrong_mean) / wrong_sd) ** 3, weights=wrong + 1e-12))
        reach = 2 * wrong_sd / np.clip(skew, 0.2, 1.5)  # from the shift to the mean
        mean, variance = _moments(values, correct)
        if broader:
            own = correct.sum() / (correct.sum() + _BORROWED)
            mean, variance = own * mean + (1 - own) * broader.mean, own * variance + (1 - own) * broader.sd**2
        return cls(
            prior=float((correct.sum() + 0.5) / (targets + 1)),
            # A Gaussian that sits inside the wrong matches would only patch the gamma's misfit.
            mean=float(max(mean, wrong_mean + 2 * wrong_sd)),
            sd=float(max(np.sqrt(variance), wrong_sd / 2)),
            shape=float(reach**2 / wrong_variance),
            scale=float(wrong_variance / reach),
            shift=float(wrong_mean - reach),
            ntt_correct=_shares(ntt, correct),
            ntt_incorrect=_shares(ntt, wrong),
        )

    def log_odds(self, values: np.ndarray, ntt: np.ndarray) -> np.ndarray:
        """ln(p / (1 - p)) of eq. 8, made to rise with the discriminant.

        Far enough out a gamma always overtakes a Gaussian, which would call the very best matches wrong.
        """
        floor, unit = self.shift + self.shape * self.scale, np.sqrt(self.shape) * self.scale
        grid = np.linspace(floor, self.mean + 4 * self.sd, 512)
        rising = np.maximum.accumulate(self._log_density_ratio(grid) - _LEAST_SLOPE * (grid - floor) / unit)
        ratio = np.interp(values, grid, rising) + _LEAST_SLOPE * (values - floor) / unit
        termini = np.log(self.ntt_correct) - np.log(self.ntt_incorrect)
        odds = np.maximum(ratio + termini[ntt] + logit(self.prior), _IMPOSSIBLE)
        return np.where(values < floor, _IMPOSSIBLE + (values - floor) / unit, odds)

    def _log_density_ratio(self, values: np.ndarray) -> np.ndarray:
        gaussian = -0.5 * ((values - self.mean) / self.sd) ** 2 - np.log(self.sd * np.sqrt(2 * np.pi))
        scaled = (values - self.shift) / self.scale
        return gaussian - ((self.shape - 1) * np.log(scaled) - scaled - np.log(self.scale) - gammaln(self.shape))


def fit_mixture(values: np.ndarray, ntt: np.ndarray, is_decoy: np.ndarray, broader: Mixture | None = None) -> Mixture:
    """EM, starting from `broader` if given. Decoys count as wrong throughout, and take no part in the prior."""
    targets = int((~is_decoy).sum())
    correct = expit(broader.log_odds(values, ntt)) if broader else _first_guess(values, ntt, is_decoy)
    correct = correct * ~is_decoy
    for _ in range(_ITERATIONS):
        mixture = Mixture.from_weights(values, ntt, correct, targets, broader)
        previous, correct = correct, expit(mixture.log_odds(values, ntt)) * ~is_decoy
        if np.abs(correct - previous).max() < _TOLERANCE:
            break
    return mixture


def share_between_charges(log_odds: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    """Scale the probabilities of one spectrum's charges by (1 - prod(1 - p)) / sum(p), in log odds throughout."""
    if not len(spectrum):
        return log_odds
    p = expit(np.clip(log_odds, -300, 300))
    log_none = np.bincount(spectrum, -np.logaddexp(0, np.clip(log_odds, -300, 300)))[spectrum]
    # sum(p) - p would lose a tiny runner-up to rounding, so the likely charges are summed apart.
    likely = p > 0.5
    others = (np.bincount(spectrum, p * likely)[spectrum] - p * likely) + (
        np.bincount(spectrum, p * ~likely)[spectrum] - p * ~likely
    )
    shared = np.log(p) + np.log(-np.expm1(log_none)) - np.log(others + p * np.exp(log_none))
    return np.where(np.bincount(spectrum)[spectrum] > 1, shared, log_odds)


def predicted_sensitivity_and_error(probabilities: np.ndarray, thresholds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eq. 13 and 14: what the model expects of the matches whose probability reaches each threshold."""
    descending = np.sort(np.asarray(probabilities, dtype=np.float64))[::-1]
    accepted = np.searchsorted(-descending, -np.asarray(thresholds), side="right")
    correct = np.concatenate([[0.0], np.cumsum(descending)])
    return correct[accepted] / (correct[-1] or 1.0), (accepted - correct[accepted]) / np.maximum(accepted, 1)


def _first_guess(values: np.ndarray, ntt: np.ndarray, is_decoy: np.ndarray) -> np.ndarray:
    """1 for the matches that beat nearly all of those taken to be wrong: decoys, or else those with no termini."""
    for wrong in (is_decoy, ntt == 0):
        if wrong.sum() >= 30:
            return (values > np.quantile(values[wrong], 0.99)).astype(float)
    return (values > values.mean() + values.std()).astype(float)


def _moments(values: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    weights = weights + 1e-12
    mean = float(np.average(values, weights=weights))
    return mean, max(float(np.average((values - mean) ** 2, weights=weights)), 1e-12)


def _shares(ntt: np.ndarray, weights: np.ndarray) -> tuple[float, ...]:
    """With one match's worth of the overall shares added, so that termini that never vary change nothing."""
    counts = np.bincount(ntt, weights, minlength=3) + (np.bincount(ntt, minlength=3) + 1e-9) / len(ntt)
    return tuple((counts / counts.sum()).tolist())

"""PeptideProphet's mixture: a Gaussian of correct matches and a shifted gamma of wrong ones, fitted by EM."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import expit, gammaincinv, gammaln, logit, ndtri

_IMPOSSIBLE = -60.0  # the log odds that stands for the paper's "fixed at 0", and still leaves an order
_LEAST_SLOPE = 0.05  # of the log odds, per standard deviation of the wrong matches
_BORROWED = 10.0  # matches' worth of a broader fit that steadies the Gaussian of a charge with few correct ones
_ITERATIONS = 200
_TOLERANCE = 1e-3
_QUANTILES = np.array([0.5, 0.85, 0.99])
_SHAPES = np.geomspace(400, 2, 24)  # from nearly Gaussian to nearly exponential

CurveFit = Literal["flanks", "moments"]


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


def fit_mixture(
    values: np.ndarray,
    ntt: np.ndarray,
    is_decoy: np.ndarray,
    curve_fit: CurveFit = "moments",
    broader: Mixture | None = None,
) -> Mixture:
    """EM, starting from `broader` if given. Decoys count as wrong throughout, and take no part in the prior."""
    order = np.argsort(values, kind="stable")
    values, ntt, is_target = values[order], ntt[order], ~is_decoy[order]
    correct = is_target * (expit(broader.log_odds(values, ntt)) if broader else _first_guess(values, ntt, ~is_target))
    fit_gamma, fit_gaussian = (
        (_gamma_by_moments, _moments) if curve_fit == "moments" else (_gamma_by_upper_half, _gaussian_by_lower_half)
    )
    for _ in range(_ITERATIONS):
        shape, scale, shift = fit_gamma(values, 1 - correct + 1e-12)
        mean, variance = fit_gaussian(values, correct + 1e-12)
        if broader:
            own = correct.sum() / (correct.sum() + _BORROWED)
            mean, variance = own * mean + (1 - own) * broader.mean, own * variance + (1 - own) * broader.sd**2
        wrong_sd = shape**0.5 * scale
        mixture = Mixture(
            prior=float((correct.sum() + 0.5) / (is_target.sum() + 1)),
            # A Gaussian that sat inside the wrong matches would only patch the gamma's misfit.
            mean=float(max(mean, shift + shape * scale + wrong_sd)),
            sd=float(max(variance**0.5, wrong_sd / 2)),
            shape=shape,
            scale=scale,
            shift=shift,
            ntt_correct=_shares(ntt, correct),
            ntt_incorrect=_shares(ntt, 1 - correct),
        )
        previous, correct = correct, is_target * expit(mixture.log_odds(values, ntt))
        if np.abs(correct - previous).max() < _TOLERANCE:
            break
    return mixture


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


def _gamma_by_moments(ascending: np.ndarray, weights: np.ndarray) -> tuple[float, float, float]:
    """The paper's (shape, scale, shift): a shift fixed just below the least value, then the method of moments."""
    mean, variance = _moments(ascending, weights)
    shift = float(ascending[0]) - 0.1
    return (mean - shift) ** 2 / variance, variance / (mean - shift), shift


def _gamma_by_upper_half(ascending: np.ndarray, weights: np.ndarray) -> tuple[float, float, float]:
    """The (shape, scale, shift) that match three upper quantiles.

    Only the upper half is ever used, and the logarithm of a small XCorr gives a long lower tail that no gamma has.
    """
    low, middle, high = _quantiles(ascending, weights, _QUANTILES)
    unit = gammaincinv(_SHAPES[:, None], _QUANTILES)
    lopsidedness = (unit[:, 2] - unit[:, 0]) / (unit[:, 1] - unit[:, 0])
    shape = float(np.interp((high - low) / max(middle - low, 1e-9), lopsidedness, _SHAPES))
    unit_low, _, unit_high = gammaincinv(shape, _QUANTILES)
    scale = float(max(high - low, 1e-6) / (unit_high - unit_low))
    return shape, scale, float(low - scale * unit_low)


def _gaussian_by_lower_half(ascending: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The mean and variance that match the median and the 5% quantile: the side on which probabilities are decided."""
    low, median = _quantiles(ascending, weights, np.array([0.05, 0.5]))
    return float(median), float((median - low) / ndtri(0.95)) ** 2


def _quantiles(ascending: np.ndarray, weights: np.ndarray, levels: np.ndarray) -> np.ndarray:
    return np.interp(levels, (np.cumsum(weights) - weights / 2) / weights.sum(), ascending)


def _moments(values: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    mean = float(np.average(values, weights=weights))
    return mean, max(float(np.average((values - mean) ** 2, weights=weights)), 1e-12)


def _shares(ntt: np.ndarray, weights: np.ndarray) -> tuple[float, ...]:
    """With one match's worth of the overall shares added, so that termini that never vary change nothing."""
    counts = np.bincount(ntt, weights, minlength=3) + (np.bincount(ntt, minlength=3) + 1e-9) / len(ntt)
    return tuple((counts / counts.sum()).tolist())

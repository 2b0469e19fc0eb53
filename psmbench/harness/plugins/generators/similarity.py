"""How well predicted fragment intensities agree with a spectrum, by the kinds of measure that MS²Rescore uses."""

import numpy as np

from psmbench.chemistry.tolerance import Tolerance
from psmbench.support.ragged import row_of_each
from psmbench.tables.spectra import Spectra

FLOOR = 0.001  # intensities are compared as log2(share of the spectrum's total + FLOOR), as MS²PIP predicts them
_SPAN = 32768.0  # spectra lie this far apart on one m/z axis, so that one search serves them all
_QUANTILES = {"min": 0, "q1": 0.25, "median": 0.5, "q3": 0.75, "max": 1}


class PeakShares:
    """Each peak's share of its spectrum's intensity. Peaks in the m/z range `left_out` do not count."""

    def __init__(self, spectra: Spectra, left_out: tuple[float, float] = (0, 0)) -> None:
        is_kept = ((spectra.mz < left_out[0]) | (spectra.mz > left_out[1])) & (spectra.mz < _SPAN / 2)
        spectrum, intensity = row_of_each(spectra.peak_counts)[is_kept], spectra.intensity[is_kept].clip(min=0)
        self._axis = spectrum * _SPAN + spectra.mz[is_kept]
        self._shares = intensity / np.maximum(np.bincount(spectrum, intensity), 1e-30)[spectrum]

    def strongest(self, spectrum: np.ndarray, mz: np.ndarray, tolerance: Tolerance) -> np.ndarray:
        """The largest share within the tolerance of each m/z, or 0."""
        place, width = spectrum * _SPAN + np.minimum(mz, _SPAN * 0.75), tolerance.daltons(mz)
        first, end = np.searchsorted(self._axis, place - width), np.searchsorted(self._axis, place + width, "right")
        found = np.zeros(mz.shape)
        for step in range((end - first).max(initial=0)):
            has_more = first + step < end
            found[has_more] = np.maximum(found[has_more], self._shares[first[has_more] + step])
        return found


def similarities(predicted: np.ndarray, observed: np.ndarray) -> dict[str, np.ndarray]:
    """A value for each PSM, by name. Both inputs are `[PSMs, sites, 2]` shares, of the b and the y ions."""
    from scipy.stats import rankdata

    columns = {}
    for suffix, series in (("", slice(None)), ("_b", slice(0, 1)), ("_y", slice(1, 2))):
        ours, theirs = (side[:, :, series].reshape(len(side), -1) for side in (predicted, observed))
        columns[f"spearman{suffix}"] = _pearson(rankdata(ours, axis=1), rankdata(theirs, axis=1))
        for scale, pair in (("", (ours, theirs)), ("log_", (np.log2(ours + FLOOR), np.log2(theirs + FLOOR)))):
            columns |= {f"{scale}{name}{suffix}": values for name, values in _agreement(*pair).items()}
    return columns


def _agreement(ours: np.ndarray, theirs: np.ndarray) -> dict[str, np.ndarray]:
    errors = np.abs(ours - theirs)
    quantiles = np.quantile(errors, list(_QUANTILES.values()), axis=1)
    return {
        "pearson": _pearson(ours, theirs),
        "cosine": _cosine(ours, theirs),
        "dot": (ours * theirs).sum(axis=1),
        "mse": (errors**2).mean(axis=1),
        "error_mean": errors.mean(axis=1),
        "error_sd": errors.std(axis=1),
        **{f"error_{name}": values for name, values in zip(_QUANTILES, quantiles, strict=True)},
    }


def _pearson(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    return _cosine(*(side - side.mean(axis=1, keepdims=True) for side in (ours, theirs)))


def _cosine(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """0 where either side is flat."""
    lengths = np.linalg.norm(ours, axis=1) * np.linalg.norm(theirs, axis=1)
    return np.where(lengths > 1e-12, (ours * theirs).sum(axis=1) / np.maximum(lengths, 1e-12), 0.0)

"""All the peaks of many spectra, graded by intensity and ready to be looked up by m/z."""

import numpy as np

from psmbench.support.ragged import place_in_run, row_of_each
from psmbench.tables.spectra import Spectra

LEVELS = 6  # 0 is no peak; 5 is one of the tallest
_LEVEL_RANKS = (8, 20, 45, 100)  # a peak's level falls by one at each of these ranks
_SPAN = 32768.0  # spectra lie this far apart on one m/z axis, so that one search serves them all
_NEIGHBOURHOOD = 40.0  # m/z on either side, over which the density of peaks is measured


class GradedPeaks:
    """Per-peak arrays end with a stand-in for "no peak", so position -1 is a miss."""

    def __init__(self, spectra: Spectra) -> None:
        spectrum = row_of_each(spectra.peak_counts)
        kept = (spectra.intensity > 0) & (spectra.mz > 0) & (spectra.mz < _SPAN / 2)
        spectrum, mz, intensity = spectrum[kept], spectra.mz[kept], spectra.intensity[kept].astype(np.float64)
        rank = np.empty(len(mz), dtype=np.int64)
        rank[np.lexsort((-intensity, spectrum))] = place_in_run(spectrum)
        self.counts = np.bincount(spectrum, minlength=len(spectra))
        self.level = np.append(LEVELS - 1 - np.searchsorted(_LEVEL_RANKS, rank, side="right"), 0).astype(np.uint8)
        root = np.sqrt(intensity)
        self.share = np.append(root / np.sqrt(np.bincount(spectrum, intensity))[spectrum], 0).astype(np.float32)
        self._axis = np.append(spectrum * _SPAN + mz, np.inf)
        self._strong_before = np.concatenate([[0], np.cumsum(self.level >= LEVELS - 3)])
        self.lowest, self.highest = np.full(len(spectra), np.inf), np.zeros(len(spectra))
        np.minimum.at(self.lowest, spectrum, mz)
        np.maximum.at(self.highest, spectrum, mz)

    def best_near(self, spectrum: np.ndarray, mz: np.ndarray, width: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The taller of the peaks on either side of each m/z, if within `width`, and its offset as a share of that."""
        wanted = spectrum * _SPAN + mz
        above = np.searchsorted(self._axis, wanted)
        above, below = (np.where(np.abs(self._axis[side] - wanted) <= width, side, -1) for side in (above, above - 1))
        peak = np.where(self.share[above] > self.share[below], above, below)
        return peak, np.where(peak >= 0, (self._axis[peak] - wanted) / width, 0)

    def density(self, spectrum: np.ndarray, mz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How many peaks, and how many strong ones, lie around each m/z."""
        wanted = spectrum * _SPAN + mz
        low, high = (np.searchsorted(self._axis, wanted + side * _NEIGHBOURHOOD) for side in (-1, 1))
        return high - low, self._strong_before[high] - self._strong_before[low]

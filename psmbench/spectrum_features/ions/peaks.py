"""All the peaks of many spectra, graded by intensity and ready to be looked up by m/z."""

import numpy as np

from psmbench.support.ragged import place_in_run, row_of_each
from psmbench.tables.spectra import Spectra

LEVELS = 6  # 0 is no peak; 5 is one of the tallest
_LEVEL_RANKS = (8, 20, 45, 100)  # a peak's level falls by one at each of these ranks
_SPAN = 32768.0  # spectra lie this far apart on one m/z axis, so that one search serves them all
_NEIGHBOURHOOD = 40.0  # m/z on either side, over which the density of peaks is measured
_GRID_CELLS = 1 << 19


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
        self.axis = np.append(spectrum * _SPAN + mz, np.inf)
        self._strong_before = np.concatenate([[0], np.cumsum(self.level >= LEVELS - 3)])
        self.lowest, self.highest = np.full(len(spectra), np.inf), np.zeros(len(spectra))
        ends, has_peaks = np.cumsum(self.counts), self.counts > 0
        self.lowest[has_peaks], self.highest[has_peaks] = mz[(ends - self.counts)[has_peaks]], mz[ends[has_peaks] - 1]

    def density(self, spectrum: np.ndarray, mz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How many peaks, and how many strong ones, lie around each m/z."""
        wanted = spectrum * _SPAN + mz
        low, high = (np.searchsorted(self.axis, wanted + side * _NEIGHBOURHOOD) for side in (-1, 1))
        return high - low, self._strong_before[high] - self._strong_before[low]


class PeakFinder:
    """Most m/z have no peak near them. A hashed grid of the places that have one spares those a binary search."""

    def __init__(self, peaks: GradedPeaks, widest: float) -> None:
        self._peaks, self._per_cell = peaks, 0.99 / widest
        self._is_near = np.zeros(_GRID_CELLS, dtype=bool)
        cells = (peaks.axis[:-1] * self._per_cell).astype(np.int64)
        self._is_near[(cells + np.array([[-1], [0], [1]])) & (_GRID_CELLS - 1)] = True

    def best_near(self, spectrum: np.ndarray, mz: np.ndarray, width: np.ndarray) -> tuple[np.ndarray, ...]:
        """Which m/z have a peak within `width`, the taller of those on either side, and its offset in widths."""
        axis, share, wanted = self._peaks.axis, self._peaks.share, spectrum * _SPAN + mz
        some = np.flatnonzero(self._is_near.take((wanted * self._per_cell).astype(np.int64) & (_GRID_CELLS - 1)))
        wanted, width = wanted[some], width[some]
        above = np.searchsorted(axis, wanted)
        above, below = (np.where(np.abs(axis[side] - wanted) <= width, side, -1) for side in (above, above - 1))
        peak = np.where(share[above] > share[below], above, below)
        found = np.flatnonzero(peak >= 0)
        return some[found], peak[found], (axis[peak[found]] - wanted[found]) / width[found]

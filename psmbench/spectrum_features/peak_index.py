"""The strongest peaks of many spectra, ranked and ready to be looked up by m/z."""

import numpy as np

from psmbench.chemistry.masses import AMMONIA, CARBON_MONOXIDE, ISOTOPE_SPACING, RESIDUE_MASS, WATER
from psmbench.chemistry.tolerance import Tolerance
from psmbench.support.ragged import offsets_of, place_in_run, row_of_each, tallest_first
from psmbench.tables.spectra import Spectra

MAX_PEAKS = 200
HIGH_RESOLUTION = Tolerance(0.02, is_ppm=False)
LOW_RESOLUTION = Tolerance(0.5, is_ppm=False)
TRAITS = ("present", "strength", "standing", "is_isotope", "has_isotope", "has_half_isotope", "is_loss")

_SPAN = 32768.0  # spectra lie this far apart on one m/z axis, so that one search serves them all
_PEAKS_PER_100_MZ = 12  # at low resolution, where any more would match anything


def typical_width(tolerance: Tolerance) -> float:
    """In daltons, at m/z 1000."""
    return float(tolerance.daltons(np.array(1000.0)))


def is_high_resolution(tolerance: Tolerance) -> bool:
    return typical_width(tolerance) <= 0.1


def guess_tolerance(spectra: Spectra) -> Tolerance:
    """High resolution if strong peaks that lie about a residue apart often do so to within 0.01 m/z."""
    residues = np.sort(list(RESIDUE_MASS.values()))
    near = exact = 0
    for spectrum in np.unique(np.linspace(0, len(spectra) - 1, min(len(spectra), 300)).astype(int)):
        mz, intensity = spectra.peaks(spectrum)
        strong = mz[np.argsort(-intensity, kind="stable")[:25]]
        gaps = (strong[:, None] - strong).ravel()
        errors = np.abs(gaps[(gaps > 56) & (gaps < 187), None] - residues).min(axis=1)
        near, exact = near + (errors < 0.25).sum(), exact + (errors < 0.01).sum()
    return HIGH_RESOLUTION if exact > 0.25 * near else LOW_RESOLUTION


class PeakIndex:
    """Per-peak arrays start with a stand-in for "no peak", so position 0 is a miss.

    Intensities enter the traits as ranks alone, which mean the same on every instrument and under any scaling.
    """

    def __init__(self, spectra: Spectra, tolerance: Tolerance) -> None:
        self.tolerance = tolerance
        spectrum, mz, intensity, rank = _strongest_peaks(spectra, tolerance)
        self.counts = np.bincount(spectrum, minlength=len(spectra))
        self.offsets = offsets_of(self.counts) + 1
        self.mz = np.concatenate([[0.0], mz])
        self.rank = np.concatenate([[MAX_PEAKS], rank]).astype(np.int16)
        self.strength = np.concatenate([[0], 1 - np.log1p(rank) / np.log(2 * MAX_PEAKS)]).astype(np.float32)
        self._axis = np.concatenate([[-np.inf], spectrum * _SPAN + mz, [np.inf]])
        self._midpoints = (self._axis[1:] + self._axis[:-1]) / 2 if len(mz) else np.array([np.inf])
        self.lowest_mz = np.where(self.counts, self.mz[np.minimum(self.offsets[:-1], len(mz))], 0.0)
        self.highest_mz = np.where(self.counts, self.mz[self.offsets[1:] - 1], 0.0)
        self.traits = self._describe(spectrum, mz, rank)
        # [spectra, rank]: each peak's share of the intensity, isotope peaks left out since no ion is sought there
        self.shares = np.zeros((len(spectra), MAX_PEAKS), dtype=np.float32)
        self.shares[spectrum, rank] = intensity * (1 - self.traits[1:, TRAITS.index("is_isotope")])
        self.shares /= np.maximum(self.shares.sum(axis=1, keepdims=True), 1e-30)

    def span(self, spectrum: int) -> slice:
        """The positions of one spectrum's peaks, in order of m/z."""
        return slice(self.offsets[spectrum], self.offsets[spectrum + 1])

    def nearest(self, spectrum: np.ndarray | int, mz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nearest peak within the tolerance (0 for none, or a NaN), and its offset in tolerances."""
        wanted = spectrum * _SPAN + np.where((mz > 0) & (mz < _SPAN - 100), mz, -50.0)
        low, high = self.offsets[np.min(spectrum)] - 1, self.offsets[np.max(spectrum) + 1]
        peak = np.searchsorted(self._midpoints[low:high], wanted) + low
        error = (self._axis[peak] - wanted) / self.tolerance.daltons(mz)
        found = np.abs(error) <= 1
        return np.where(found, peak, 0).astype(np.int32), np.where(found, error, 0).astype(np.float32)

    def _describe(self, spectrum: np.ndarray, mz: np.ndarray, rank: np.ndarray) -> np.ndarray:
        traits = np.zeros((len(mz) + 1, len(TRAITS)), dtype=np.float32)
        if not len(mz):
            return traits

        def rank_at(shift: float) -> np.ndarray:
            return self.rank[self.nearest(spectrum, mz + shift)[0]]

        resolved = is_high_resolution(self.tolerance)
        half = ISOTOPE_SPACING / 2
        traits[1:] = np.column_stack(
            [
                np.ones(len(mz)),
                self.strength[1:],
                1 - rank / self.counts[spectrum],
                (rank_at(-ISOTOPE_SPACING) < rank) | (resolved & (rank_at(-half) < rank)),
                rank_at(ISOTOPE_SPACING) < MAX_PEAKS,
                resolved & (rank_at(half) < MAX_PEAKS),
                (np.minimum(rank_at(WATER), rank_at(AMMONIA)) < rank) | (rank_at(CARBON_MONOXIDE) < rank),
            ]
        )
        return traits


def _strongest_peaks(spectra: Spectra, tolerance: Tolerance) -> tuple[np.ndarray, ...]:
    """Spectrum, m/z, intensity and rank of the peaks worth matching, in their order in `spectra`."""
    spectrum, mz, intensity = row_of_each(spectra.peak_counts), spectra.mz, spectra.intensity
    is_fragment = np.abs(mz - spectra.precursor_mz[spectrum]) > tolerance.daltons(mz)
    kept = np.flatnonzero(is_fragment & (intensity > 0) & (mz > 1) & (mz < _SPAN - 100))
    if not is_high_resolution(tolerance):
        window = spectrum[kept] * 1024 + (mz[kept] // 100).astype(np.int64)
        kept = kept[_ranks_within(window, intensity[kept]) < _PEAKS_PER_100_MZ]
    rank = _ranks_within(spectrum[kept], intensity[kept])
    kept, rank = kept[rank < MAX_PEAKS], rank[rank < MAX_PEAKS]
    return spectrum[kept], mz[kept], intensity[kept], rank


def _ranks_within(groups: np.ndarray, intensity: np.ndarray) -> np.ndarray:
    order = tallest_first(groups, intensity)
    ranks = np.empty(len(order), dtype=np.int64)
    ranks[order] = place_in_run(groups[order])
    return ranks

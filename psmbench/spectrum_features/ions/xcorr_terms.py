"""What XCorr sees at each ion, before any peak height is applied."""

import numpy as np

from psmbench.search.queries import Queries
from psmbench.search.settings import SearchSettings
from psmbench.search.xcorr.binning import BinnedPeaks, loss_offsets, to_bins
from psmbench.search.xcorr.ion_terms import spectrum_values
from psmbench.search.xcorr.kernels import XCORR_PER_HEIGHT
from psmbench.support.ragged import run_starts
from psmbench.tables.spectra import MAX_CHARGE, Spectra

CHANNELS = ("ion", "flank", "nh3", "h2o", "co")


class XCorrTerms:
    """Spectra preprocessed as the search does it, once for each charge at which a PSM reads them."""

    def __init__(self, spectra: Spectra, spectrum: np.ndarray, charge: np.ndarray, settings: SearchSettings) -> None:
        self.settings = settings
        queries = Queries.at(spectra, *np.divmod(np.unique(_reading(spectrum, charge)), MAX_CHARGE + 1), settings)
        self._peaks = BinnedPeaks.of(queries, settings)
        readings = _reading(queries.spectrum, queries.charge)
        self._query_of = np.argsort(readings)
        self._readings = readings[self._query_of]

    def at(
        self,
        spectrum: np.ndarray,
        precursor_charge: np.ndarray,
        psm: np.ndarray,
        mz: np.ndarray,
        charge: np.ndarray,
        is_y: np.ndarray,
    ) -> np.ndarray:
        """`[CHANNELS, ions]`, in units of XCorr at height 50. As in the search, a PSM counts a bin once."""
        query = self._query_of[np.searchsorted(self._readings, _reading(spectrum, precursor_charge))]
        bins, losses = to_bins(mz, self.settings), loss_offsets(self.settings)
        claims = psm << 32 | bins
        # A series that is switched off claims its bins last, and has no flanks.
        is_off = np.where(is_y, not self.settings.peak_model.y, not self.settings.peak_model.b)
        order = np.argsort(2 * claims + is_off, kind="stable")
        ions = order[run_starts(claims[order]) & (bins < self._peaks.end[query])[order]]
        ions = ions[np.argsort(query[ions], kind="stable")]

        offsets = (0, -1, 1, *(-losses[name] for name in CHANNELS[2:]))
        own, below, above, *lost = spectrum_values(self._peaks, query[ions], bins[ions], offsets)
        single = charge[ions] == 1
        terms = np.zeros((len(CHANNELS), len(mz)), dtype=np.float32)
        flanks = (below + above) * ~is_off[ions]
        columns = [own, flanks, lost[0] * single, lost[1] * single, lost[2] * (single & (is_y[ions] == 0))]
        terms[:, ions] = XCORR_PER_HEIGHT * np.array(columns)
        return terms


def _reading(spectrum: np.ndarray, charge: np.ndarray) -> np.ndarray:
    return spectrum * (MAX_CHARGE + 1) + np.minimum(charge, MAX_CHARGE)

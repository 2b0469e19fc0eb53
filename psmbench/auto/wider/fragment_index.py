"""A quick, rough search for wide precursor windows: which peptide has the most ions at a spectrum's strongest peaks."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from psmbench.chemistry.masses import PROTON, WATER
from psmbench.search.index.peptides import PeptideIndex
from psmbench.search.queries import calibrated
from psmbench.search.settings import SearchSettings
from psmbench.search.xcorr.binning import to_bins
from psmbench.support.compute import map_threads
from psmbench.support.ragged import concatenated_ranges, place_in_run, row_of_each, run_starts, tallest_first
from psmbench.tables.spectra import Spectra

_ROW_BITS = 32
_LOWEST_MZ = 200.0  # below it lie reporter and immonium ions, which say nothing of a sequence
_PAIRS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Peaks:
    """Some peaks of each of many queries, in the order of the queries."""

    query: np.ndarray
    mz: np.ndarray

    @classmethod
    def strongest(cls, spectra: Spectra, most: int, settings: SearchSettings) -> Self:
        row = row_of_each(spectra.peak_counts)
        usable = np.flatnonzero(spectra.mz > _LOWEST_MZ)
        order = usable[tallest_first(row[usable], spectra.intensity[usable])]
        kept = order[place_in_run(row[order]) < most]
        return cls(row[kept], calibrated(spectra.mz[kept], settings.fragment_offset_ppm))


class FragmentIndex:
    """The singly charged b and y ions of peptides, by bin and then by the peptide's mass.

    Ions of one residue are left out, since most peptides share them.
    """

    def __init__(self, peptides: PeptideIndex, code_masses: np.ndarray, settings: SearchSettings) -> None:
        self._mass, self._settings = peptides.mass, settings

        def keys_of(length: int) -> np.ndarray:
            rows = np.flatnonzero(peptides.length == length)
            prefix = np.cumsum(code_masses[peptides.codes(rows, length)], axis=1)
            ions = np.hstack([prefix[:, 1:-1], prefix[:, -1:] + WATER - prefix[:, :-2]]) + PROTON
            return (to_bins(ions, settings).astype(np.int64) << _ROW_BITS | rows[:, None]).ravel()

        lengths = np.flatnonzero(np.bincount(peptides.length)).tolist()
        self._keys = np.concatenate([np.zeros(0, dtype=np.int64), *map_threads(keys_of, lengths)])
        self._keys.sort()

    def best(self, peaks: Peaks, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each query, the most peaks that a peptide between its `low` and `high` mass matches, and its row."""
        reach = 0.4 * self._settings.bin_width if self._settings.bin_width < 0.5 else 0.0
        sides = [
            peaks.query << _ROW_BITS | to_bins(peaks.mz + shift, self._settings).clip(min=0)
            for shift in (-reach, reach)
        ]
        pairs = np.sort(np.concatenate(sides))
        pairs = pairs[run_starts(pairs)]
        query, bins = pairs >> _ROW_BITS, pairs << _ROW_BITS
        edges = np.searchsorted(self._mass, low), np.searchsorted(self._mass, high, side="right")
        used = np.flatnonzero((edges[1] > edges[0])[query])
        query, bins = query[used], bins[used]
        first, last = (self._places_of(bins | edge[query]) for edge in edges)

        counts, rows = np.zeros(len(low), dtype=np.int64), np.zeros(len(low), dtype=np.int64)
        lot = (np.cumsum(np.bincount(query, last - first)) // _PAIRS_AT_ONCE)[query]
        for some in np.split(np.arange(len(query)), np.flatnonzero(np.diff(lot)) + 1):
            found = self._keys[concatenated_ranges(first[some], (last - first)[some])] & (1 << _ROW_BITS) - 1
            hits, times = np.unique(
                np.repeat(query[some], (last - first)[some]) << _ROW_BITS | found, return_counts=True
            )
            np.maximum.at(counts, hits >> _ROW_BITS, times)
            top = hits[times == counts[hits >> _ROW_BITS]]
            top = top[run_starts(top >> _ROW_BITS)]
            rows[top >> _ROW_BITS] = top & (1 << _ROW_BITS) - 1
        return counts, rows

    def _places_of(self, keys: np.ndarray) -> np.ndarray:
        """Looked up in order, neighbours share the processor's cache."""
        order, places = np.argsort(keys), np.empty(len(keys), dtype=np.int64)
        places[order] = np.searchsorted(self._keys, keys[order])
        return places

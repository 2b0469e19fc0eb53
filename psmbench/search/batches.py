"""Batches: as many spectra as are searched together, binned as they arrive so that little of them is held."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from psmbench.search.queries import Queries, calibrated
from psmbench.search.settings import SearchSettings
from psmbench.search.xcorr.binning import BinnedPeaks
from psmbench.support.ragged import offsets_of
from psmbench.tables.spectra import Spectra

# Every batch goes through the index once, and its spectra share candidates, so larger ones are faster.
PEAKS_PER_BATCH, SPECTRA_PER_BATCH = 3_400_000, 40_000


@dataclass(frozen=True, eq=False)
class Batch:
    queries: Queries
    peaks: BinnedPeaks
    is_last: bool = False

    @property
    def is_large(self) -> bool:
        """Whether its work leaves enough freed memory to be worth handing back."""
        return len(self.queries.spectra) > SPECTRA_PER_BATCH // 10

    @classmethod
    def of(cls, spectra: Spectra, settings: SearchSettings, *, raw_peaks: bool) -> Self:
        """Without `raw_peaks`, `queries.spectra` keeps the headers alone."""
        spectra = replace(spectra, mz=calibrated(spectra.mz, settings.fragment_offset_ppm))
        queries = Queries.of(spectra, settings)
        peaks = BinnedPeaks.of(queries, settings)
        if not raw_peaks:
            offsets, mz, intensity = np.zeros_like(spectra.offsets), np.zeros(0), np.zeros(0, dtype=np.float32)
            queries = replace(queries, spectra=replace(spectra, offsets=offsets, mz=mz, intensity=intensity))
        return cls(queries, peaks)

    @classmethod
    def joined(cls, parts: Sequence[Self], settings: SearchSettings, *, is_last: bool) -> Self:
        if len(parts) == 1:
            return replace(parts[0], is_last=is_last)
        every = [part.queries for part in parts]
        firsts = offsets_of(np.array([len(queries.spectra) for queries in every]))
        spectrum = np.concatenate([queries.spectrum + first for queries, first in zip(every, firsts, strict=False)])
        charge = np.concatenate([queries.charge for queries in every])
        spectra = Spectra.concatenate([queries.spectra for queries in every])
        queries, order = Queries.sorted_from(spectra, spectrum, charge, settings)
        return cls(queries, BinnedPeaks.joined([part.peaks for part in parts], order), is_last)


def batches_of(pieces: Iterable[Spectra], settings: SearchSettings, *, raw_peaks: bool) -> Iterator[Batch]:
    """Consecutive pieces joined while they fit a batch. No piece is split."""
    parts: list[Batch] = []

    def finished(*, is_last: bool) -> Batch:
        batch = Batch.joined(parts, settings, is_last=is_last)
        parts.clear()
        return batch

    peaks = spectra = 0
    for piece in pieces:
        peaks, spectra = peaks + len(piece.mz), spectra + len(piece)
        if parts and (peaks > PEAKS_PER_BATCH or spectra > SPECTRA_PER_BATCH):
            yield finished(is_last=False)
            peaks, spectra = len(piece.mz), len(piece)
        parts.append(Batch.of(piece, settings, raw_peaks=raw_peaks))
    if parts:
        yield finished(is_last=True)

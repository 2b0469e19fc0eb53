"""The spectra that the pilot searches see."""

from collections.abc import Iterable

import numpy as np

from psmbench.support.errors import InputError
from psmbench.support.hashing import hash_rows
from psmbench.tables.spectra import Spectra

SAMPLE_SIZE = 3000


def sample_of(pieces: Iterable[Spectra], min_peaks: int, size: int = SAMPLE_SIZE) -> Spectra:
    """Those with the lowest hashes, in that order. Neither the files' names nor their order changes it."""
    kept: list[Spectra] = []
    for piece in pieces:
        kept = [_lowest(Spectra.concatenate([*kept, _lowest(piece, min_peaks, size)]), min_peaks, size)]
    if not kept:
        raise InputError("there are no spectra to search")
    return kept[0]


def _lowest(spectra: Spectra, min_peaks: int, size: int) -> Spectra:
    usable = np.flatnonzero(spectra.peak_counts >= min_peaks)
    hashes = hash_rows(spectra.precursor_mz[usable], spectra.peak_counts[usable], spectra.mz[spectra.offsets[usable]])
    return spectra.take(usable[np.argsort(hashes, kind="stable")[:size]])

"""Many spectra made from a few, for timing a search."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from psmbench.formats.spectra import write_mgf
from psmbench.support.hashing import hash_rows
from psmbench.tables.spectra import Spectra

_LEAST_FACTOR, _GREATEST_FACTOR = 0.7, 1.3


def write_repeated(spectra: Spectra, count: int, path: Path) -> None:
    """Each copy has its precursor scaled at random, so that it meets other candidates than the original does."""
    scans = np.arange(1, count + 1)
    copies = spectra.take((scans - 1) % len(spectra))
    factors = _LEAST_FACTOR + (_GREATEST_FACTOR - _LEAST_FACTOR) * (hash_rows(scans) / 2.0**64)
    names = {"run": np.full(count, path.stem, dtype=object), "title": np.array([f"scan={n}" for n in scans], object)}
    write_mgf(replace(copies, scan=scans, precursor_mz=np.round(copies.precursor_mz * factors, 5), **names), path)

"""Tandem mass spectra, stored by column."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from psmbench.support.ragged import concatenated_ranges, offsets_of

UNKNOWN_CHARGE_TRIED_AS = (2, 3)
HASHED_SCANS_FROM = 10**14  # the scan number of a spectrum whose name holds none is a hash of the name, above this
MAX_CHARGE = 63  # one bit of a uint64 each


def charge_bits(charges: Sequence[int]) -> int:
    """The value of `Spectra.charges` for a spectrum that may have any of these charges. 0 is unknown."""
    return sum(1 << charge for charge in set(charges) if charge > 0)


@dataclass(frozen=True, eq=False)
class Spectra:
    """Centroided MS2 spectra. `(run, scan)` is unique, and each spectrum's peaks are sorted by m/z."""

    run: np.ndarray  # object: str
    scan: np.ndarray  # int64
    title: np.ndarray  # object: str
    precursor_mz: np.ndarray  # float64
    charges: np.ndarray  # uint64, see `charge_bits`
    retention_time: np.ndarray  # float64, seconds; NaN if unknown
    offsets: np.ndarray  # int64; spectrum i has the peaks offsets[i]:offsets[i + 1]
    mz: np.ndarray  # float64
    intensity: np.ndarray  # float32

    def __len__(self) -> int:
        return len(self.scan)

    @property
    def peak_counts(self) -> np.ndarray:
        return np.diff(self.offsets)

    def peaks(self, spectrum: int) -> tuple[np.ndarray, np.ndarray]:
        span = slice(self.offsets[spectrum], self.offsets[spectrum + 1])
        return self.mz[span], self.intensity[span]

    def charge_readings(self) -> tuple[np.ndarray, np.ndarray]:
        """Every (spectrum, charge) to try, in order of spectrum."""
        bits = np.where(self.charges == 0, np.uint64(charge_bits(UNKNOWN_CHARGE_TRIED_AS)), self.charges)
        shifts = np.arange(int(bits.max(initial=0)).bit_length(), dtype=np.uint64)
        spectrum, charge = np.nonzero((bits[:, None] >> shifts) & np.uint64(1))
        return spectrum, charge

    def take(self, rows: np.ndarray) -> Self:
        """The spectra at the integer positions `rows`."""
        counts = self.offsets[rows + 1] - self.offsets[rows]
        peaks = concatenated_ranges(self.offsets[rows], counts)
        headers = {name: getattr(self, name)[rows] for name in _HEADERS}
        return type(self)(**headers, offsets=offsets_of(counts), mz=self.mz[peaks], intensity=self.intensity[peaks])

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        names = (*_HEADERS, "mz", "intensity")
        columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
        return cls(**columns, offsets=offsets_of(np.concatenate([part.peak_counts for part in parts])))


_HEADERS = tuple(field.name for field in fields(Spectra) if field.name not in ("offsets", "mz", "intensity"))

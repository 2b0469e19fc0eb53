"""Queries, which are spectra read at one charge, and the best candidates that are found for each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from psmbench.chemistry.masses import ISOTOPE_SPACING, neutral_mass
from psmbench.search.index.peptides import PeptideIndex
from psmbench.search.settings import SearchSettings
from psmbench.support.ragged import place_in_run
from psmbench.tables.spectra import Spectra

# (spectra, the spectrum of each candidate, their [candidates, length] residue masses) -> which of them to score
CandidateFilter = Callable[..., np.ndarray]


def calibrated(measured: np.ndarray, offset_ppm: float) -> np.ndarray:
    """Masses or m/z values without the instrument's systematic error."""
    return measured / (1 + 1e-6 * offset_ppm) if offset_ppm else measured


@dataclass(frozen=True, eq=False)
class Queries:
    """Sorted by fragment charges, then by mass, so that neighbours share candidates and compiled kernels."""

    spectra: Spectra
    spectrum: np.ndarray
    charge: np.ndarray
    mass: np.ndarray  # neutral, as measured
    fragment_charges: np.ndarray  # fragments of charge 1 up to this are scored
    low: np.ndarray  # [queries, isotope errors] window edges, in ascending order of mass
    high: np.ndarray

    def __len__(self) -> int:
        return len(self.spectrum)

    @classmethod
    def of(cls, spectra: Spectra, settings: SearchSettings) -> Self:
        spectrum, charge = spectra.charge_readings()
        usable = spectra.peak_counts[spectrum] >= settings.min_peaks
        return cls.at(spectra, spectrum[usable], charge[usable], settings)

    @classmethod
    def at(cls, spectra: Spectra, spectrum: np.ndarray, charge: np.ndarray, settings: SearchSettings) -> Self:
        """Each `spectrum` read at its `charge`."""
        return cls.sorted_from(spectra, spectrum, charge, settings)[0]

    @classmethod
    def sorted_from(
        cls, spectra: Spectra, spectrum: np.ndarray, charge: np.ndarray, settings: SearchSettings
    ) -> tuple[Self, np.ndarray]:
        """The same, and where each query was among those given."""
        mass = neutral_mass(spectra.precursor_mz[spectrum], charge)
        fragment_charges = np.clip(charge - 1, 1, settings.peak_model.max_fragment_charge)
        order = np.lexsort((mass, fragment_charges))
        spectrum, charge, mass = spectrum[order], charge[order], mass[order]
        centres = calibrated(mass, settings.precursor_offset_ppm)[:, None] - ISOTOPE_SPACING * np.array(
            settings.isotope_errors[::-1]
        )
        reach = settings.tolerance.daltons(mass) * (charge if settings.scale_tolerance_by_charge else 1)
        low, high = centres - reach[:, None], centres + reach[:, None]
        return cls(spectra, spectrum, charge, mass, fragment_charges[order], low, high), order

    def candidate_ranges(self, index: PeptideIndex) -> tuple[np.ndarray, np.ndarray]:
        """`[queries, isotope errors]` first and past-the-last rows of `index`; a query's ranges never overlap."""
        first = np.searchsorted(index.mass, self.low)
        last = np.searchsorted(index.mass, self.high, side="right")
        first[:, 1:] = np.maximum(first[:, 1:], last[:, :-1])
        return first, last

    def groups(self, members: np.ndarray, size: int) -> list[np.ndarray]:
        """Ascending `members` in runs of at most `size` that have the same fragment charges."""
        classes = np.split(members, np.flatnonzero(np.diff(self.fragment_charges[members])) + 1)
        return [same[start : start + size] for same in classes for start in range(0, len(same), size)]


@dataclass(frozen=True, eq=False)
class Hits:
    query: np.ndarray
    peptide: np.ndarray  # a row of the index
    score: np.ndarray

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        empty = np.zeros(0, dtype=np.int64)
        return cls(*(np.concatenate([empty, *(getattr(part, name) for part in parts)]) for name in cls.__annotations__))

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(self.query[rows], self.peptide[rows], self.score[rows])

    def best(self, keep: int, ties: np.ndarray | None = None) -> Self:
        """The `keep` best of each query, by query and then best first. Ties go to the lowest `ties` or peptide."""
        order = np.lexsort((self.peptide if ties is None else ties, -self.score, self.query))
        return self.take(order[place_in_run(self.query[order]) < keep])


@dataclass(frozen=True, eq=False)
class Scored:
    """What one task found for the queries `members`."""

    members: np.ndarray
    hits: Hits
    moments: np.ndarray  # [3, members]: the count, sum and sum of squares of all their candidates' scores

"""The ions of any PSMs of a table. A large run has too many to keep, so most are worked out when they are needed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from psmbench.rankers.adaptive.ions import Ions, describe_ions
from psmbench.rankers.adaptive.peaks import GradedPeaks
from psmbench.rankers.adaptive.xcorr_terms import XCorrTerms
from psmbench.search.settings import SearchSettings
from psmbench.spectrum_features.matches import Peptides
from psmbench.support.compute import map_threads
from psmbench.tables.spectra import Spectra

Result = TypeVar("Result")

_PSMS_PER_TASK = 1024


@dataclass(frozen=True, eq=False)
class IonSource:
    """`peptides`, `spectrum` and `charge` have a row for every PSM of the table."""

    spectra: Spectra
    peptides: list[str]
    spectrum: np.ndarray
    charge: np.ndarray
    grid: SearchSettings
    tolerance: float
    resolved: bool  # see `describe_ions`
    kept: Ions | None = None  # of the first rows, which every fold needs

    def keeping(self, rows: int) -> Self:
        return replace(self, kept=self.of(np.arange(rows)))

    def of(self, rows: np.ndarray) -> Ions:
        return Ions.concatenate(self.map(lambda ions: ions, rows))

    def map(self, function: Callable[[Ions], Result], rows: np.ndarray) -> list[Result]:
        """A function of the ions of some PSMs, a run of them at a time, in their order."""

        def apply(some: np.ndarray) -> Result:
            if self.kept and some.max(initial=0) < len(self.kept.counts):
                return function(self.kept.take(some))
            return function(self._describe(some))

        return list(map_threads(apply, np.array_split(rows, len(rows) // _PSMS_PER_TASK + 1)))

    def _describe(self, rows: np.ndarray) -> Ions:
        # Looking among these PSMs' own spectra is several times faster than among all.
        used, spectrum = np.unique(self.spectrum[rows], return_inverse=True)
        spectra, charge = self.spectra.take(used), self.charge[rows]
        peptides = Peptides.parse([self.peptides[row] for row in rows.tolist()], spectrum, charge)
        terms = XCorrTerms(spectra, spectrum, charge, self.grid)
        return describe_ions(peptides, GradedPeaks(spectra), terms, self.tolerance, self.resolved)

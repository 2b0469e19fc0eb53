"""The ions of any PSMs of a table. A large run has too many to keep, so most are worked out when they are needed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from psmbench.chemistry.tolerance import Tolerance
from psmbench.search.queries import calibrated
from psmbench.search.settings import SearchSettings
from psmbench.spectrum_features.foreign_psms import complete_peptides, precursor_charges
from psmbench.spectrum_features.ions.peaks import GradedPeaks
from psmbench.spectrum_features.ions.rows import IonRows, describe_ions
from psmbench.spectrum_features.ions.xcorr_terms import XCorrTerms
from psmbench.spectrum_features.matches import Peptides, spectrum_rows
from psmbench.spectrum_features.peak_index import guess_tolerance, is_high_resolution, typical_width
from psmbench.support.compute import map_threads
from psmbench.tables.spectra import Spectra

Result = TypeVar("Result")

_PSMS_PER_TASK = 1024
_FINE_BINS = {"bin_width": 0.02, "bin_offset": 0.0}


@dataclass(frozen=True, eq=False)
class IonSource:
    """`peptides`, `spectrum` and `charge` have a row for every PSM of the table."""

    spectra: Spectra
    peptides: list[str]
    spectrum: np.ndarray
    charge: np.ndarray
    grid: SearchSettings
    tolerance: float
    resolved: bool  # for this and the next, see `describe_ions`
    as_searched: bool
    kept: IonRows | None = None  # of the first rows, which every fold needs

    @classmethod
    def of_psms(
        cls,
        psms: pd.DataFrame,
        spectra: Spectra,
        search: Mapping[str, Any] | None,
        fragment_tolerance: str | None,
        *,
        as_searched: bool,
    ) -> Self:
        """Without the `search`'s settings, the bins are chosen to suit the spectra."""
        # In the order of the PSMs, so the order of the files changes nothing.
        spectrum, used = pd.factorize(spectrum_rows(psms, spectra))
        spectra, search = spectra.take(used), dict(search or {})
        spectra = replace(spectra, mz=calibrated(spectra.mz, search.get("fragment_offset_ppm", 0)))
        tolerance = Tolerance.parse(fragment_tolerance) if fragment_tolerance else guess_tolerance(spectra)
        resolved = is_high_resolution(tolerance)
        bins = {name: search[name] for name in _FINE_BINS if name in search} or (_FINE_BINS if resolved else {})
        grid = SearchSettings.parse(search | bins if as_searched else bins, "the search's settings")
        peptides, charge = complete_peptides(psms), precursor_charges(psms, spectra, spectrum)
        return cls(spectra, peptides, spectrum, charge, grid, typical_width(tolerance), resolved, as_searched)

    def keeping(self, rows: int) -> Self:
        return replace(self, kept=self.of(np.arange(rows)))

    def of(self, rows: np.ndarray) -> IonRows:
        return IonRows.concatenate(self.map(lambda ions: ions, rows))

    def map(self, function: Callable[[IonRows], Result], rows: np.ndarray) -> list[Result]:
        """A function of the ions of some PSMs, a run of them at a time, in their order."""

        def apply(some: np.ndarray) -> Result:
            if self.kept and some.max(initial=0) < len(self.kept.counts):
                return function(self.kept.take(some))
            return function(self._describe(some))

        return list(map_threads(apply, np.array_split(rows, len(rows) // _PSMS_PER_TASK + 1)))

    def _describe(self, rows: np.ndarray) -> IonRows:
        # Looking among these PSMs' own spectra is several times faster than among all.
        used, spectrum = np.unique(self.spectrum[rows], return_inverse=True)
        spectra, charge = self.spectra.take(used), self.charge[rows]
        peptides = Peptides.parse([self.peptides[row] for row in rows.tolist()], spectrum, charge)
        terms = XCorrTerms(spectra, spectrum, charge, self.grid)
        return describe_ions(peptides, GradedPeaks(spectra), terms, self.tolerance, self.resolved, self.as_searched)

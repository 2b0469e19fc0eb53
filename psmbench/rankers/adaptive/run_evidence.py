"""Everything that `adaptive` can know of the PSMs without labels, worked out once for all folds."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from psmbench.chemistry.tolerance import Tolerance
from psmbench.rankers.adaptive.ions import Ions
from psmbench.rankers.adaptive.peaks import GradedPeaks
from psmbench.rankers.adaptive.peptide_traits import composition
from psmbench.rankers.adaptive.retention import elution_order
from psmbench.rankers.adaptive.xcorr_terms import XCorrTerms
from psmbench.rankers.core.candidates import Candidates
from psmbench.search.settings import SearchSettings
from psmbench.spectrum_features.foreign_psms import complete_peptides, precursor_charges
from psmbench.spectrum_features.matches import Peptides, spectrum_rows
from psmbench.spectrum_features.peak_index import guess_tolerance, is_high_resolution, typical_width
from psmbench.tables.spectra import Spectra

_FINE_BINS = {"bin_width": 0.02, "bin_offset": 0.0}


@dataclass(frozen=True, eq=False)
class RunEvidence:
    """Each array has a row for every PSM of the table."""

    psms: pd.DataFrame
    run: np.ndarray
    time: np.ndarray
    composition: pd.DataFrame
    ions: Ions | None = None

    @classmethod
    def of(cls, candidates: Candidates, spectra: Spectra | None, fragment_tolerance: str | None) -> Self:
        psms = candidates.info
        run = pd.factorize(psms["run"], sort=True)[0]
        if spectra is None:
            return cls(psms, run, elution_order(psms, run), composition(psms))

        rows = spectrum_rows(psms, spectra)
        timed = psms.assign(retention_time=spectra.retention_time[rows])
        evidence = cls(psms, run, elution_order(timed, run), composition(psms))
        spectrum, used = pd.factorize(rows)  # in the order of the PSMs, so the order of the files changes nothing
        spectra = spectra.take(used)
        tolerance = Tolerance.parse(fragment_tolerance) if fragment_tolerance else guess_tolerance(spectra)
        resolved = is_high_resolution(tolerance)
        peptides = Peptides.parse(complete_peptides(psms), spectrum, precursor_charges(psms, spectra, spectrum))
        search = candidates.search or {}
        grid = {name: search[name] for name in _FINE_BINS if name in search} or (_FINE_BINS if resolved else {})
        terms = XCorrTerms(spectra, spectrum, peptides.charge, SearchSettings.parse(grid))
        return replace(
            evidence, ions=Ions.of(peptides, GradedPeaks(spectra), terms, typical_width(tolerance), resolved)
        )

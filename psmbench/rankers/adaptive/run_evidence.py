"""Everything that `adaptive` can know of the PSMs without labels, worked out once for all folds."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from psmbench.chemistry.tolerance import Tolerance
from psmbench.rankers.adaptive.ion_source import IonSource
from psmbench.rankers.adaptive.peptide_traits import composition, retention_inputs
from psmbench.rankers.adaptive.retention import elution_order
from psmbench.rankers.adaptive.sampling import shared_rows
from psmbench.rankers.core.candidates import Candidates
from psmbench.search.settings import SearchSettings
from psmbench.spectrum_features.foreign_psms import complete_peptides, precursor_charges
from psmbench.spectrum_features.matches import spectrum_rows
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
    retention_inputs: np.ndarray
    ions: IonSource | None = None

    @classmethod
    def of(cls, candidates: Candidates, spectra: Spectra | None, fragment_tolerance: str | None) -> Self:
        psms = candidates.info
        run = pd.factorize(psms["run"], sort=True)[0]
        counts = composition(psms)
        traits = counts, retention_inputs(counts)
        if spectra is None:
            return cls(psms, run, elution_order(psms, run), *traits)

        rows = spectrum_rows(psms, spectra)
        timed = psms.assign(retention_time=spectra.retention_time[rows])
        spectrum, used = pd.factorize(rows)  # in the order of the PSMs, so the order of the files changes nothing
        spectra = spectra.take(used)
        tolerance = Tolerance.parse(fragment_tolerance) if fragment_tolerance else guess_tolerance(spectra)
        resolved = is_high_resolution(tolerance)
        search = candidates.search or {}
        grid = {name: search[name] for name in _FINE_BINS if name in search} or (_FINE_BINS if resolved else {})
        peptides, charge = complete_peptides(psms), precursor_charges(psms, spectra, spectrum)
        ions = IonSource(
            spectra, peptides, spectrum, charge, SearchSettings.parse(grid), typical_width(tolerance), resolved
        )
        return cls(psms, run, elution_order(timed, run), *traits, ions.keeping(shared_rows(candidates)))

"""Everything that `adaptive` can know of the PSMs without labels, worked out once for all folds."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from psmbench.rankers.adaptive.peptide_traits import composition, retention_inputs
from psmbench.rankers.adaptive.retention import elution_order
from psmbench.rankers.adaptive.sampling import shared_rows
from psmbench.rankers.core.candidates import Candidates
from psmbench.spectrum_features.ions.source import IonSource
from psmbench.tables.spectra import Spectra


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

        ions = IonSource.of_psms(psms, spectra, candidates.search, fragment_tolerance, as_searched=False)
        timed = psms.assign(retention_time=ions.spectra.retention_time[ions.spectrum])
        return cls(psms, run, elution_order(timed, run), *traits, ions.keeping(shared_rows(candidates)))

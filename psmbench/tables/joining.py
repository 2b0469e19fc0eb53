"""Finding the spectrum of each PSM."""

import numpy as np
import pandas as pd

from psmbench.chemistry.masses import PROTON
from psmbench.tables.spectra import Spectra

_SAME_PRECURSOR = 0.05  # in m/z


def find_spectra(psms: pd.DataFrame, spectra: Spectra) -> np.ndarray:
    """The position in `spectra` of each PSM's spectrum, or -1. With one run on each side, their names need not agree.

    Engines name an MGF entry by its scan number, its title or its position, and do not say which. The reading that
    gives the most PSMs a spectrum with their precursor is taken, and the scan number where nothing decides.
    """
    is_one_run = psms["run"].nunique() == 1 and len(set(spectra.run)) == 1
    runs = np.full(len(psms), spectra.run[0], dtype=object) if is_one_run else psms["run"].to_numpy(dtype=object)

    def looked_up(known: np.ndarray, wanted: pd.Series) -> np.ndarray:
        keys = pd.MultiIndex.from_arrays([spectra.run, known])
        single = np.flatnonzero(~keys.duplicated(keep=False))
        return np.append(single, -1)[keys[single].get_indexer(pd.MultiIndex.from_arrays([runs, wanted]))]

    def fit(rows: np.ndarray) -> int:
        """How many PSMs get a spectrum that their mass, if they have one, does not contradict."""
        if "exp_mass" not in psms or not len(spectra):
            return int(np.count_nonzero(rows >= 0))
        with np.errstate(all="ignore"):
            mz = psms["exp_mass"].to_numpy(dtype=np.float64) / psms["charge"].to_numpy() + PROTON
            is_other = np.isfinite(mz) & (np.abs(mz - spectra.precursor_mz[rows]) > _SAME_PRECURSOR)
        return int(np.count_nonzero((rows >= 0) & ~is_other))

    readings = [looked_up(spectra.scan, psms["scan"])]
    if fit(readings[0]) < len(psms) and "title" in psms:
        readings.append(looked_up(spectra.title, psms["title"]))
    if (
        fit(readings[0]) < len(psms) / 2
        and "exp_mass" in psms
        and psms["exp_mass"].notna().all()
        and psms["charge"].all()
    ):
        positions = pd.Series(spectra.run).groupby(spectra.run).cumcount().to_numpy()
        by_position = (looked_up(positions + first, psms["scan"]) for first in (1, 0))
        readings += [rows for rows in by_position if fit(rows) > 0.9 * len(psms)]
    return max(readings, key=fit)

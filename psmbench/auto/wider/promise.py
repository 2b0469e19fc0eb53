"""Which spectra are worth a further search, judged from their peaks alone, so that no protein or label has a say."""

import numpy as np
import pandas as pd

from psmbench.auto.wider.fragment_index import Peaks
from psmbench.chemistry.masses import RESIDUE_MASS
from psmbench.search.settings import SearchSettings
from psmbench.support.ragged import place_in_run
from psmbench.tables.spectra import Spectra

_FEW_SPECTRA = 1000  # so many cost less than the index that they are searched against, and are always kept
_STRONGEST_PEAKS = 40
_GAP_STEP, _WIDEST_GAP = 0.002, 200.0
_FINE_WIDTH = 0.1  # with coarser bins, any two peaks are too often a residue apart


def promising(spectra: Spectra, share: float, settings: SearchSettings) -> np.ndarray:
    """The positions of that `share` of each charge's spectra whose peaks look most like a peptide's."""
    if len(spectra) <= _FEW_SPECTRA or settings.bin_width > _FINE_WIDTH:
        return np.arange(len(spectra))
    scores = pd.Series(ladder_scores(spectra, settings))
    standing = scores.groupby(spectra.charges).rank(method="max", pct=True)
    return np.flatnonzero(standing > 1 - max(share, _FEW_SPECTRA / len(spectra)))


def ladder_scores(spectra: Spectra, settings: SearchSettings) -> np.ndarray:
    """The sum, over a spectrum's strongest peaks, of the most steps of one residue each that lead up to the peak."""
    peaks = Peaks.strongest(spectra, _STRONGEST_PEAKS, settings)
    mz = np.full((len(spectra), _STRONGEST_PEAKS), 1e5)
    mz[peaks.query, place_in_run(peaks.query)] = peaks.mz
    mz.sort(axis=1)
    gaps = np.arange(_GAP_STEP / 2, _WIDEST_GAP, _GAP_STEP)
    is_residue = (np.abs(gaps[:, None] - list(RESIDUE_MASS.values())) < 0.75 * settings.bin_width).any(axis=1)
    steps = np.zeros(mz.shape, dtype=np.int8)
    for peak in range(1, _STRONGEST_PEAKS):
        follows = is_residue.take(((mz[:, peak, None] - mz[:, :peak]) / _GAP_STEP).astype(np.int64), mode="clip")
        steps[:, peak] = (follows * (steps[:, :peak] + 1)).max(axis=1)
    return np.asarray(steps.sum(axis=1))

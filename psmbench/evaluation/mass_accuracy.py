"""Matches confirmed by an accurate precursor mass (Spivak et al. 2012, figure 4)."""

import numpy as np
import pandas as pd

from psmbench.chemistry.masses import ISOTOPE_SPACING
from psmbench.evaluation.grids import rank_grid

_ISOTOPES = np.arange(3)  # the instrument may have picked a heavier peak than the monoisotopic one


def is_confirmed(psms: pd.DataFrame, ppm: float) -> np.ndarray:
    """Whether the measured mass is within `ppm` of one of the peptide's first isotope peaks."""
    calculated = psms["calc_mass"].to_numpy()[:, None]
    errors = psms["exp_mass"].to_numpy()[:, None] - calculated - _ISOTOPES * ISOTOPE_SPACING
    return np.asarray((np.abs(errors) <= calculated * ppm * 1e-6).any(axis=1))


def confirmed_by_rank(psms: pd.DataFrame, ppm: float) -> pd.DataFrame:
    """`rank share chance`: the share confirmed among the best targets, and among all decoys. `psms` is best first."""
    confirmed, is_decoy = is_confirmed(psms, ppm), psms["is_decoy"].to_numpy()
    ranks = rank_grid(int((~is_decoy).sum()))
    chance = confirmed[is_decoy].mean() if is_decoy.any() else np.nan
    return pd.DataFrame({"rank": ranks, "share": np.cumsum(confirmed[~is_decoy])[ranks - 1] / ranks, "chance": chance})

"""Peak picking and matching within a tolerance, for the scores that count matched ions."""

import numpy as np

from psmbench.chemistry.masses import mass_to_mz
from psmbench.search.scores.base import Match
from psmbench.support.ragged import place_in_run

_PRECURSOR_CLEARANCE = 2.0  # m/z


def pick_peaks(match: Match, *, per_window: int, window: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """m/z, intensity and rank in its window (from 0) of the tallest peaks of each window, less the precursor."""
    away = np.abs(match.mz - mass_to_mz(match.precursor_mass, match.charge)) > _PRECURSOR_CLEARANCE
    mz, intensity = match.mz[away & (match.intensity > 0)], match.intensity[away & (match.intensity > 0)]
    windows = mz // window
    rank = np.empty(len(mz), dtype=np.int64)
    rank[np.lexsort((-intensity, windows))] = place_in_run(windows)
    kept = rank < per_window
    return mz[kept], intensity[kept].astype(np.float64), rank[kept]


def nearest_peaks(ions: np.ndarray, mz: np.ndarray, match: Match) -> np.ndarray:
    """For each ion, the nearest of the peaks `mz` if that is within the fragment tolerance; otherwise `len(mz)`."""
    nearest = np.searchsorted((mz[1:] + mz[:-1]) / 2, ions)
    return np.where(np.abs(mz[nearest] - ions) <= match.settings.fragment_window.daltons(ions), nearest, len(mz))


def peaks_hit(ions: np.ndarray, mz: np.ndarray, match: Match) -> np.ndarray:
    """`[candidates, peaks]`: whether any of a candidate's `ions` matches each peak. A peak counts once."""
    hit = np.zeros((len(ions), len(mz) + 1), dtype=bool)
    hit[np.arange(len(ions))[:, None], nearest_peaks(ions, mz, match)] = True
    return hit[:, :-1]


def observable(ions: np.ndarray, mz: np.ndarray, match: Match) -> tuple[np.ndarray, float, float]:
    """How many of each candidate's ions lie in the peaks' range, that range's width, and the mean tolerance."""
    tolerance = float(match.settings.fragment_window.daltons(mz).mean())
    low, high = mz[0] - tolerance, mz[-1] + tolerance
    return ((ions >= low) & (ions <= high)).sum(axis=1), float(high - low), tolerance

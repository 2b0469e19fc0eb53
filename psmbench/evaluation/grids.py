"""The cut-offs at which curves are stored. They are fixed, so that seeds and methods line up."""

import numpy as np

Q_GRID = np.arange(1, 101) / 1000
_RANKS = np.unique(np.round(20 * 2 ** (np.arange(80) / 4))).astype(np.int64)


def rank_grid(length: int) -> np.ndarray:
    """Depths down a list of `length`, four to each doubling."""
    return _RANKS[: np.searchsorted(_RANKS, length, side="right")]


def q_grid_with(q: float) -> np.ndarray:
    return np.union1d(Q_GRID, [q])

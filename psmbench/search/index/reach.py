"""Which peptides some spectrum could match, told before any of their decoys or modified forms is made."""

import numpy as np

from psmbench.search.index.alphabet import MASS_UNIT

_CELL_BITS = 19  # a cell of the mass axis is 2**19 mass units, about 0.005 Da


class Reach:
    """The masses that lie in some spectrum's precursor window, rounded outwards to a grid."""

    def __init__(self, low: np.ndarray, high: np.ndarray, max_mass: float) -> None:
        size = (int(max_mass / MASS_UNIT) >> _CELL_BITS) + 3
        first, last = (
            np.clip(np.floor(edge.ravel() / MASS_UNIT + margin) / 2**_CELL_BITS, 0, size - 1).astype(np.int64)
            for edge, margin in ((low, -2), (high, 2))
        )
        opened = np.bincount(first, minlength=size + 1) - np.bincount(last + 1, minlength=size + 1)
        self._covered = np.cumsum(opened)[:size] > 0

    def holds(self, mass_units: np.ndarray) -> np.ndarray:
        """True for every mass in a window, and for a few beside one."""
        return self._covered.take(mass_units >> _CELL_BITS, mode="clip")

"""Fragment ions of peptides given as residue masses."""

import numpy as np

from psmbench.chemistry.masses import WATER


def fragment_masses(residue_masses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Neutral masses of the b and y fragments at each bond.

    `residue_masses` is `[..., length]`, padded with zeros. Both results are `[..., length - 1]`, NaN past a
    peptide's last bond. Column i is the bond after residue i, so it holds b(i+1) and y(n-i-1).
    """
    prefix = np.cumsum(residue_masses, axis=-1)
    b = np.where(residue_masses[..., 1:] != 0, prefix[..., :-1], np.nan)
    return b, prefix[..., -1:] - b + WATER

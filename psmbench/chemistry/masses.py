"""Masses of residues, small molecules and fragments, in daltons."""

from typing import Literal

import numpy as np

MassType = Literal["monoisotopic", "average"]

_ELEMENTS: dict[MassType, tuple[float, ...]] = {  # C, H, N, O, S, Se
    "monoisotopic": (12.0, 1.00782503207, 14.0030740048, 15.99491461956, 31.972071, 79.9165213),
    "average": (12.0107, 1.00794, 14.0067, 15.9994, 32.065, 78.96),
}
_RESIDUE_FORMULAS = {
    "A": (3, 5, 1, 1), "C": (3, 5, 1, 1, 1), "D": (4, 5, 1, 3), "E": (5, 7, 1, 3), "F": (9, 9, 1, 1),
    "G": (2, 3, 1, 1), "H": (6, 7, 3, 1), "I": (6, 11, 1, 1), "K": (6, 12, 2, 1), "L": (6, 11, 1, 1),
    "M": (5, 9, 1, 1, 1), "N": (4, 6, 2, 2), "O": (12, 19, 3, 2), "P": (5, 7, 1, 1), "Q": (5, 8, 2, 2),
    "R": (6, 12, 4, 1), "S": (3, 5, 1, 2), "T": (4, 7, 1, 2), "U": (3, 5, 1, 1, 0, 1), "V": (5, 9, 1, 1),
    "W": (11, 10, 2, 1), "Y": (9, 9, 1, 2),
}  # fmt: skip


def _formula_mass(counts: tuple[int, ...], mass_type: MassType = "monoisotopic") -> float:
    return sum(count * mass for count, mass in zip(counts, _ELEMENTS[mass_type], strict=False))


def residue_masses(mass_type: MassType = "monoisotopic") -> dict[str, float]:
    """The mass of each residue that has one: the twenty standard ones, U and O."""
    return {residue: _formula_mass(formula, mass_type) for residue, formula in _RESIDUE_FORMULAS.items()}


def water_mass(mass_type: MassType = "monoisotopic") -> float:
    return _formula_mass((0, 2, 0, 1), mass_type)


PROTON = 1.00727646688
ISOTOPE_SPACING = 1.00335483507  # carbon 13 less carbon 12
WATER = water_mass()
AMMONIA = _formula_mass((0, 3, 1))
CARBON_MONOXIDE = _formula_mass((1, 0, 0, 1))
RESIDUE_MASS = residue_masses()
STANDARD_RESIDUES = "ACDEFGHIKLMNPQRSTVWY"


def mass_by_byte(mass_type: MassType = "monoisotopic") -> np.ndarray:
    """Residue masses indexed by ASCII code; 0 for any other byte."""
    table = np.zeros(256)
    for residue, mass in residue_masses(mass_type).items():
        table[ord(residue)] = mass
    return table


def neutral_mass(mz: np.ndarray | float, charge: np.ndarray | int) -> np.ndarray:
    return np.asarray((mz - PROTON) * charge)


def mass_to_mz(mass: np.ndarray | float, charge: np.ndarray | int) -> np.ndarray:
    return np.asarray(mass / charge + PROTON)


def fragment_masses(residue_masses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Neutral masses of the b and y fragments at each bond.

    `residue_masses` is `[..., length]`, padded with zeros. Both results are `[..., length - 1]`, NaN past a
    peptide's last bond. Column i is the bond after residue i, so it holds b(i+1) and y(n-i-1).
    """
    prefix = np.cumsum(residue_masses, axis=-1)
    b = np.where(residue_masses[..., 1:] != 0, prefix[..., :-1], np.nan)
    return b, prefix[..., -1:] - b + WATER

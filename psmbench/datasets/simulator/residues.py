"""Properties of residues, as tables indexed by ASCII code, and random numbers that belong to a sequence."""

import numpy as np

from psmbench.support.hashing import derive_seed, hash_rows, mix


def by_residue(**values: float) -> np.ndarray:
    """A table in which each letter of a keyword has that keyword's value, and any other byte has 0."""
    table = np.zeros(256)
    for letters, value in values.items():
        table[list(letters.encode())] = value
    return table


# Retention on a C18 column in acid, in arbitrary units.
HYDROPHOBICITY = by_residue(
    W=11.0, F=10.2, L=9.2, I=8.1, M=5.9, V=4.9, Y=4.3, A=1.0, P=0.9, TE=0.5, CD=0.0, SQG=-0.4, N=-0.9, R=-1.6, H=-2.0,
    K=-2.4,
)  # fmt: skip
BASICITY = by_residue(R=1.0, K=0.9, H=0.7)  # protons held, on average


def sequence_hashes(residues: np.ndarray) -> np.ndarray:
    """A uint64 for each row of a zero-padded byte matrix whose width is a multiple of 8."""
    return hash_rows(*np.ascontiguousarray(residues).view("<u8").T)


def quirk(hashes: np.ndarray, trait: str) -> np.ndarray:
    """A standard normal for each hash, the same in every run and for every seed.

    It stands for the part of a peptide's behaviour that repeats but that no simple model of its sequence predicts.
    """
    words = mix(hashes ^ np.uint64(derive_seed(trait)))
    radius = np.sqrt(-2 * np.log(((words >> np.uint64(32)) + 0.5) / 2**32))
    return radius * np.cos(2 * np.pi * (words & np.uint64(2**32 - 1)) / 2**32)

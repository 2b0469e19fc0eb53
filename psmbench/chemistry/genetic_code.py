"""The standard genetic code."""

import numpy as np

BASES = "TCAG"
CODON_RESIDUES = "FFLLSSSSYY**CC*WLLLLPPPPHHQQRRRRIIIMTTTTNNKKSSRRVVVVAAAADDEEGGGG"  # TTT, TTC, TTA, TTG, TCT, ...

_UNKNOWN = 64  # pushes any codon that holds it past the end of the code
_BASE_NUMBERS = bytes(BASES.find(chr(byte)) if chr(byte) in BASES else _UNKNOWN for byte in range(256))
_RESIDUES = np.frombuffer(f"{CODON_RESIDUES}X".encode(), dtype=np.uint8)
_COMPLEMENTS = str.maketrans("ACGT", "TGCA")
_BASES_AT_A_TIME = 3_000_000


def translate(dna: str) -> str:
    """Each whole codon of upper-case DNA: `*` for a stop, and X where a base is not A, C, G or T."""
    parts = []
    for start in range(0, len(dna), _BASES_AT_A_TIME):
        numbers = np.frombuffer(dna[start : start + _BASES_AT_A_TIME].encode().translate(_BASE_NUMBERS), np.uint8)
        first, second, third = numbers[: len(numbers) // 3 * 3].reshape(-1, 3).astype(np.uint16).T
        parts.append(_RESIDUES[np.minimum(16 * first + 4 * second + third, _UNKNOWN)].tobytes().decode())
    return "".join(parts)


def reverse_complement(dna: str) -> str:
    """Ambiguous bases stay as they are."""
    return dna.translate(_COMPLEMENTS)[::-1]

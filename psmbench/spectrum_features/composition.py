"""The sequence composition family.

No feature here depends on the order of the residues before the last. A decoy has its target's residues and
C-terminus, so these features cannot tell a wrong target from a decoy, which would bias the FDR.
"""

import numpy as np

from psmbench.spectrum_features.matches import LETTERS, NO_RESIDUE, Peptides, letter_mask

_CLASSES = {
    "basic": "HKR", "acidic": "DE", "aliphatic": "LVM", "aromatic": "FWY", "small": "AGS", "amide": "NQ",
    "proline": "P", "glycine": "G", "cysteine": "C",
}  # fmt: skip
_PRIOR_COUNT = 20.0


def residue_log_frequencies(peptides: Peptides) -> np.ndarray:
    """ln of each letter's share of the residues, smoothed; 0 for padding."""
    counts = np.bincount(peptides.letters.ravel(), minlength=LETTERS)[:NO_RESIDUE] + _PRIOR_COUNT
    return np.append(np.log(counts / counts.sum()), 0.0)


def composition_features(peptides: Peptides, log_frequencies: np.ndarray) -> dict[str, np.ndarray]:
    """`log_frequencies` are those of peptides that were identified."""
    rows = np.arange(len(peptides))
    cells = (rows[:, None] * LETTERS + peptides.letters).ravel()
    counts = np.bincount(cells, minlength=len(rows) * LETTERS).reshape(-1, LETTERS)
    features = {
        f"composition_{name}": counts[:, letter_mask(members)].sum(axis=1) for name, members in _CLASSES.items()
    }
    return features | {
        "composition_length": peptides.length,
        "composition_mobile_protons": peptides.charge - features["composition_basic"],
        "composition_basic_end": letter_mask("KR")[peptides.letters[rows, peptides.length - 1]],
        "composition_typicality": (counts * log_frequencies).sum(axis=1) / peptides.length,
    }

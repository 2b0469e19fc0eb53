"""What is left of spectra once the peaks of their peptides are taken out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from psmbench.chemistry.masses import AMMONIA, CARBON_MONOXIDE, ISOTOPE_SPACING, PROTON, WATER, fragment_masses
from psmbench.chemistry.proforma import residue_mass_matrix
from psmbench.support.ragged import offsets_of, row_of_each
from psmbench.tables.spectra import Spectra

# If isotope peaks stayed, a variant of the first peptide that is a dalton heavier would match them.
_COMPANIONS = np.array([0, ISOTOPE_SPACING, 2 * ISOTOPE_SPACING, -WATER, -AMMONIA, -CARBON_MONOXIDE])
_HIGHEST_CHARGE = 3
_SPAN = 32768.0  # spectra lie this far apart on one m/z axis, so that one search serves them all
_AT_ONCE = 2000


def without_peptides(spectra: Spectra, peptides: Sequence[str], charges: np.ndarray, tolerance: float) -> Spectra:
    """Each spectrum less the peaks within `tolerance` m/z of an ion of its peptide, which is in ProForma."""
    row = row_of_each(spectra.peak_counts)
    axis, kept = row * _SPAN + spectra.mz, np.ones(len(row), dtype=bool)
    for start in range(0, len(spectra), _AT_ONCE):
        rows = slice(start, start + _AT_ONCE)
        ions = np.sort(np.append(_ions(peptides[rows], charges[rows]) + start * _SPAN, np.inf))
        peaks = slice(spectra.offsets[start], spectra.offsets[min(rows.stop, len(spectra))])
        kept[peaks] = ions[np.searchsorted(ions, axis[peaks] - tolerance)] > axis[peaks] + tolerance
    offsets = offsets_of(kept)[spectra.offsets]
    return replace(spectra, offsets=offsets, mz=spectra.mz[kept], intensity=spectra.intensity[kept])


def _ions(peptides: Sequence[str], charges: np.ndarray) -> np.ndarray:
    masses = residue_mass_matrix(peptides)
    neutral = np.hstack([*fragment_masses(masses), masses.sum(axis=1, keepdims=True) + WATER])
    row, column = np.nonzero(np.isfinite(neutral))
    forms = neutral[row, column][:, None] + _COMPANIONS
    by_charge = ((row[:, None] * _SPAN + forms / z + PROTON)[charges[row] >= z] for z in range(1, _HIGHEST_CHARGE + 1))
    return np.concatenate([ions.ravel() for ions in by_charge])

"""The fragment bins, from the mass errors of the ions of confident matches."""

import numpy as np
import pandas as pd

from psmbench.auto.clues import COARSE_BINS, FINE_BINS
from psmbench.auto.finding import Finding
from psmbench.auto.precursors import centre_and_spread
from psmbench.chemistry.masses import PROTON, fragment_masses
from psmbench.chemistry.proforma import residue_mass_matrix
from psmbench.tables.spectra import Spectra

_MOST_MATCHES, _STRONGEST_PEAKS = 400, 30
_FINE_WIDTHS = (0.02, 0.03, 0.05, 0.1, 0.2)
_SPREADS_PER_BIN = 3.5
_LEAST_OFFSET = 0.05  # of a bin, at the typical ion; a smaller one moves too few peaks to matter


def fragment_finding(peptides: pd.DataFrame, spectra: Spectra) -> Finding | None:
    """`peptides` are confident matches, whose scans are positions in `spectra`."""
    mz, errors = _ion_errors(peptides.head(_MOST_MATCHES), spectra)
    if not len(mz):
        return None
    offset = float(np.median(errors / mz))
    spread = centre_and_spread(errors - offset * mz)[1]
    evidence = f"the errors of {len(mz):,} strong b and y ions centre on {1e6 * offset:+.1f} ppm"
    evidence += f" with a spread of {spread:.4f} m/z"
    width = next((width for width in _FINE_WIDTHS if width >= _SPREADS_PER_BIN * spread), None)
    if width is None:
        return Finding("fragments", COARSE_BINS | {"fragment_offset_ppm": 0.0}, f"low resolution: {evidence}")
    ppm = round(1e6 * offset, 1) if abs(offset) * np.median(mz) >= _LEAST_OFFSET * width else 0.0
    settings = FINE_BINS | {"bin_width": width, "fragment_offset_ppm": ppm}
    return Finding("fragments", settings, f"high resolution: {evidence}")


def _ion_errors(peptides: pd.DataFrame, spectra: Spectra) -> tuple[np.ndarray, np.ndarray]:
    """The m/z of each singly charged ion that has a strong peak within half a unit, and how far off that peak is."""
    ions = np.hstack(fragment_masses(residue_mass_matrix(peptides["peptide"]))) + PROTON
    found, errors = [], []
    for wanted, scan in zip(ions, peptides["scan"], strict=True):
        mz, intensity = spectra.peaks(scan)
        wanted = wanted[np.isfinite(wanted)]
        gaps = mz[np.argsort(-intensity, kind="stable")[:_STRONGEST_PEAKS]] - wanted[:, None]
        nearest = gaps[np.arange(len(gaps)), np.abs(gaps).argmin(axis=1)]
        found.append(wanted[np.abs(nearest) < 0.5])
        errors.append(nearest[np.abs(nearest) < 0.5])
    return np.concatenate(found), np.concatenate(errors)

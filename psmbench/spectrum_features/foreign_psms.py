"""What other engines leave out of their PSMs, worked out again so that the spectra can be annotated."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from psmbench.chemistry.masses import PROTON, STANDARD_RESIDUES
from psmbench.chemistry.proforma import Peptide
from psmbench.support.errors import InputError
from psmbench.tables.spectra import Spectra

logger = logging.getLogger(__name__)

_SMALLEST_SHIFT = 1.5  # Da; less is rounding, a proton, or average masses
_EXPLAINED = 0.3  # Da
_SAMPLE = 3000


def complete_peptides(psms: pd.DataFrame) -> list[str]:
    """ProForma with the fixed modifications that a PIN does not spell out, found from the peptides' stated masses."""
    texts = psms["peptide"].tolist()
    if "calc_mass" not in psms:
        return texts
    sample = psms.dropna(subset="calc_mass").drop_duplicates("peptide").head(_SAMPLE)
    peptides = [Peptide.parse(text) for text in sample["peptide"]]
    missing = sample["calc_mass"].to_numpy(dtype=np.float64) - np.array([peptide.mass for peptide in peptides])
    counts = np.array([[*map(p.sequence.count, STANDARD_RESIDUES), 1] for p in peptides], dtype=np.float64)
    known = np.isfinite(missing)
    if not known.any() or np.mean(np.abs(missing[known]) > _SMALLEST_SHIFT + 1e-3 * sample["calc_mass"][known]) < 0.01:
        return texts
    counts, missing = counts[known], missing[known]
    shifts = np.linalg.lstsq(counts, missing)[0]
    if np.mean(np.abs(counts @ shifts - missing) < _EXPLAINED) < 0.9:
        logger.warning("the peptides do not add up to their stated masses, and no fixed modification explains that")
        return texts
    shifts = np.where(np.abs(shifts) > _SMALLEST_SHIFT, shifts, 0).round(4)
    by_residue, terminal = dict(zip(STANDARD_RESIDUES, shifts.tolist(), strict=False)), float(shifts[-1])
    named = [f"{site}{shift:+.3f}" for site, shift in (*by_residue.items(), ("nterm", terminal)) if shift]
    logger.info("the peptides' masses imply fixed modifications, which are applied: %s", ", ".join(named))

    def completed(text: str) -> str:
        peptide = Peptide.parse(text)
        added = zip(peptide.sequence, peptide.shifts, strict=True)
        shifted = tuple(shift + by_residue.get(residue, 0) for residue, shift in added)
        return str(replace(peptide, shifts=shifted, n_shift=peptide.n_shift + terminal))

    spelled = {text: completed(text) for text in set(texts)}
    return [spelled[text] for text in texts]


def precursor_charges(psms: pd.DataFrame, spectra: Spectra, spectrum: np.ndarray) -> np.ndarray:
    """Each PSM's charge, from the masses where it is not given. Refuses spectra that are not these PSMs'."""
    charge = psms["charge"].to_numpy(dtype=np.int64)
    mass = next((psms[name].to_numpy(dtype=np.float64) for name in ("exp_mass", "calc_mass") if name in psms), None)
    if mass is None or not np.isfinite(mass).any():
        return np.where(charge > 0, charge, 2)
    mz = spectra.precursor_mz[spectrum] - PROTON
    charge = np.where(charge > 0, charge, np.nan_to_num(mass / np.maximum(mz, 1), nan=2).round().clip(1, 20)).astype(
        int
    )
    if np.mean(np.abs(mass / charge - mz)[np.isfinite(mass)] > 5) > 0.5:
        raise InputError("the PSMs' masses do not match the precursors of their scans: are these the searched spectra?")
    return charge

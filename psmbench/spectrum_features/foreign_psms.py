"""What other engines leave out of their PSMs, worked out again so that the spectra can be annotated."""

import logging
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from psmbench.chemistry.masses import PROTON
from psmbench.chemistry.modifications import implied_fixed_mods
from psmbench.chemistry.proforma import Peptide
from psmbench.support.errors import InputError
from psmbench.tables.spectra import Spectra

logger = logging.getLogger(__name__)

_ROUNDING = 1.5  # Da, with room for a proton
_AVERAGE_EXCESS = 1e-3  # of an average mass over the monoisotopic one
_SAMPLE = 3000


def complete_peptides(psms: pd.DataFrame) -> list[str]:
    """ProForma with the fixed modifications that a PIN does not spell out, found from the peptides' stated masses."""
    texts = psms["peptide"].tolist()
    if "calc_mass" not in psms:
        return texts
    sample = psms.dropna(subset="calc_mass").drop_duplicates("peptide").head(_SAMPLE)
    peptides = [Peptide.parse(text) for text in sample["peptide"]]
    missing = sample["calc_mass"].to_numpy(dtype=np.float64) - np.array([peptide.mass for peptide in peptides])
    known = np.isfinite(missing)
    tolerance = _ROUNDING + _AVERAGE_EXCESS * sample["calc_mass"].to_numpy()[known]
    if not known.any() or np.mean(np.abs(missing[known]) > tolerance) < 0.01:
        return texts
    sequences = [peptide.sequence for peptide in compress(peptides, known)]
    if not (implied := implied_fixed_mods(sequences, missing[known], tolerance)):
        logger.warning("the peptides do not add up to their stated masses, and no fixed modification explains that")
        return texts
    logger.info("the peptides' masses imply fixed modifications, which are applied: %s", ", ".join(map(str, implied)))
    by_residue = {mod.residues: mod.shift for mod in implied}
    terminal = by_residue.get("", 0.0)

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

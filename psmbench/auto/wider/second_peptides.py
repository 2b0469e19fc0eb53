"""A second peptide in a spectrum: one that was isolated together with the first, at any m/z nearby."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd

from psmbench.auto.pilot import quiet_search
from psmbench.auto.wider.classes import lean
from psmbench.auto.wider.fragment_index import FragmentIndex, Peaks
from psmbench.auto.wider.promise import promising
from psmbench.auto.wider.residual import without_peptides
from psmbench.chemistry.masses import fragment_masses, neutral_mass
from psmbench.chemistry.proforma import residue_mass_matrix
from psmbench.search.index.builder import Slice
from psmbench.search.index.database import Database
from psmbench.search.settings import SECOND_PEPTIDE, SearchSettings
from psmbench.support.compute import map_threads
from psmbench.tables.proteome import Proteome, with_one_decoy_each
from psmbench.tables.psms import CLASS_COLUMN
from psmbench.tables.spectra import Spectra, charge_bits

_ISOLATION = 1.0  # m/z, on either side of the precursor
_CHARGES = (2, 3)
_LONGEST = 20
_SEARCHED_SHARE = 0.4  # of the spectra
_INDEX_MEMORY_MB = 120  # for each thread
_STRONGEST_PEAKS, _LEAST_MATCHED = 40, 5
_MOST_SHARED = 0.3  # of a second peptide's ions, with the first
_UNMEASURED = ("delta_mass", "abs_delta_mass", "ppm_error", "ln_ppm_error")


def second_peptides(
    spectra: Spectra, first: pd.DataFrame, proteome: Proteome, settings: SearchSettings
) -> pd.DataFrame:
    """`first` has the match of each spectrum, be it a target or a decoy. The rows have `precursor` 1."""
    tolerance = min(1.25 * settings.bin_width, 0.5)
    left = without_peptides(spectra, first["peptide"].tolist(), first["charge"].to_numpy(), tolerance)
    left = left.take(promising(left, _SEARCHED_SHARE, settings))
    wide = lean(settings, _LONGEST, precursor_tolerance=f"{_ISOLATION}Da", scale_tolerance_by_charge=True)
    every = np.full(len(left), charge_bits(_CHARGES), dtype=np.uint64)
    charges = _promising_charges(left, proteome, wide) if settings.bin_width < 0.5 else every
    psms = quiet_search(replace(left, charges=charges).take(np.flatnonzero(charges)), proteome, wide)

    firsts = psms[["run", "scan"]].merge(first[["run", "scan", "peptide"]], how="left")["peptide"]
    psms = psms[_shared_ions(psms["peptide"], firsts, tolerance) <= _MOST_SHARED]
    # No mass was measured for these peptides, so their errors must not pass for poor ones.
    unmeasured = dict.fromkeys(_UNMEASURED, np.float32(0))
    return psms.assign(precursor=1, **unmeasured, **{CLASS_COLUMN: SECOND_PEPTIDE})


def _promising_charges(spectra: Spectra, proteome: Proteome, settings: SearchSettings) -> np.ndarray:
    """Those at which any target or decoy matches several peaks. Scoring every candidate of all would take too long."""
    # These must be the search's own decoys, or a spectrum would be chosen more often for a target's sake.
    database = Database(with_one_decoy_each(proteome)[0], settings, memory_mb=_INDEX_MEMORY_MB)
    peaks = Peaks.strongest(spectra, _STRONGEST_PEAKS, settings)

    def charges_in(piece: Slice) -> np.ndarray:
        index = FragmentIndex(database.index(piece), database.alphabet.masses(), settings)
        charges = np.zeros(len(spectra), dtype=np.uint64)
        for charge in _CHARGES:
            mass = neutral_mass(spectra.precursor_mz, charge)
            matched = index.best(peaks, mass - charge * _ISOLATION, mass + charge * _ISOLATION)[0]
            charges[matched >= _LEAST_MATCHED] |= np.uint64(charge_bits([charge]))
        return charges

    with closing(database):
        return np.asarray(np.bitwise_or.reduce(list(map_threads(charges_in, database.plan))))


def _shared_ions(peptides: pd.Series, firsts: pd.Series, tolerance: float) -> np.ndarray:
    """The share of each peptide's ions that its spectrum's first peptide has too.

    A ranker sees the whole spectrum. It would credit a relative of the first peptide with that one's peaks, and only
    targets have relatives.
    """
    own, others = (np.hstack(fragment_masses(residue_mass_matrix(texts))) for texts in (peptides, firsts))
    shared = [
        (np.abs(ions[:, None] - other) < tolerance).any(axis=1).sum() for ions, other in zip(own, others, strict=True)
    ]
    return np.array(shared) / np.isfinite(own).sum(axis=1)

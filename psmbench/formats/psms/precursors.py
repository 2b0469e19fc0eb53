"""Telling apart the spectra that share a scan number."""

import numpy as np
import pandas as pd

from psmbench.formats.psms.notation import unmodified_masses
from psmbench.formats.text.strings import as_text
from psmbench.support.ragged import place_in_run, run_starts

_SAME_MASS = 1e-3


def _scan_codes(frame: pd.DataFrame) -> np.ndarray:
    scans, distinct = pd.factorize(frame["scan"])
    return pd.factorize(frame["run"])[0] * len(distinct) + scans


def holds_peptide_masses(frame: pd.DataFrame) -> bool:
    """Whether `exp_mass` is really the peptide's mass, which would keep the PSMs of a scan from competing."""
    stated = frame["exp_mass"].to_numpy()
    if "calc_mass" in frame:
        is_peptides = np.mean(np.abs(stated - frame["calc_mass"].to_numpy()) < _SAME_MASS) > 0.95
    else:  # undeclared fixed modifications shift some peptides, so only near misses count against it
        error = np.abs(stated - unmodified_masses(as_text(frame["sequence"])))
        is_peptides = np.count_nonzero(error < _SAME_MASS) > 0.95 * np.count_nonzero(error < 5)
    if not is_peptides:
        return False
    readings = pd.DataFrame({"scan": _scan_codes(frame), "charge": frame["charge"].to_numpy(), "mass": stated})
    return bool(readings.drop_duplicates().duplicated(["scan", "charge"]).any())


def number_precursors(frame: pd.DataFrame, mz_tolerance: float) -> np.ndarray:
    """0, 1, ... for the distinct masses of each scan, ascending. One m/z read at several charges counts once."""
    scans, charges = _scan_codes(frame), frame["charge"].to_numpy()
    masses = frame["exp_mass"].to_numpy()
    # A PSM with no mass could be of any spectrum of its scan, so all of that scan's PSMs compete.
    masses = np.where(np.isin(scans, scans[~np.isfinite(masses)]), 0, masses)
    order = np.lexsort((charges, masses, scans))
    is_new = run_starts(scans[order]) | run_starts(masses[order])
    scan, mass, charge = (values[order[is_new]] for values in (scans, masses, charges))

    mz = np.where(charge > 0, mass / np.maximum(charge, 1), -mass)
    by_mz = np.lexsort((mz, scan))
    apart = run_starts(scan[by_mz]) | ~run_starts(charge[by_mz]) | (np.diff(mz[by_mz], prepend=0) > mz_tolerance)
    lightest = np.empty(len(mz), dtype=np.int64)  # of the readings of the same precursor
    lightest[by_mz] = np.minimum.reduceat(by_mz, np.flatnonzero(apart))[np.cumsum(apart) - 1]
    leaders = np.flatnonzero(lightest == np.arange(len(mz)))
    number = np.zeros(len(mz), dtype=np.int64)
    number[leaders] = place_in_run(scan[leaders])

    precursors = np.empty(len(frame), dtype=np.int64)
    precursors[order] = number[lightest][np.cumsum(is_new) - 1]
    return precursors


def number_winners(frame: pd.DataFrame) -> np.ndarray:
    """For tables made after competition: two targets, or two decoys, of one scan must be of different spectra."""
    keys = ["run", "scan", "is_decoy"]
    ordered = frame[[*keys, "charge", "score", "peptide"]].sort_values(["charge", "score", "peptide"])
    return ordered.groupby(keys, sort=False).cumcount().sort_index().to_numpy()

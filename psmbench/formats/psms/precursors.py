"""Telling apart the spectra that share a scan number."""

import numpy as np
import pandas as pd

from psmbench.chemistry.masses import PROTON, neutral_mass
from psmbench.formats.psms.notation import unmodified_masses
from psmbench.formats.psms.psm_file import FILE, SPECTRUM_MZ
from psmbench.formats.text.strings import as_text
from psmbench.support.ragged import place_in_run, run_starts

_SAME_MASS = 1e-3
_ISOTOPES_MZ = 3.1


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
    """0, 1, ... for the spectra of each scan, by ascending mass.

    One m/z read at several charges is one spectrum, and so are masses that differ only as files round them.
    """
    scans, charges, stated = _scan_codes(frame), frame["charge"].to_numpy(), frame["exp_mass"].to_numpy()
    masses = stated
    if SPECTRUM_MZ in frame:
        masses = np.where(frame[SPECTRUM_MZ].notna() & (charges > 0), neutral_mass(frame[SPECTRUM_MZ], charges), masses)
    # A PSM with no mass could be of any spectrum of its scan, so all of that scan's PSMs compete.
    masses = np.where(np.isin(scans, scans[~np.isfinite(masses)]), 0, masses)
    order = np.lexsort((charges, masses, scans))
    is_new = run_starts(scans[order]) | run_starts(masses[order])
    if (is_new == run_starts(scans[order])).all():
        return np.zeros(len(frame), dtype=np.int64)
    scan, mass, charge = (values[order[is_new]] for values in (scans, masses, charges))
    starts = np.flatnonzero(is_new)
    rounding = np.maximum.reduceat(_rounding(frame, stated)[order], starts)
    has_top_rank = np.minimum.reduceat(frame["rank"].to_numpy()[order], starts) <= 1

    mz = np.where(charge > 0, mass / np.maximum(charge, 1), -mass)
    by_mz = np.lexsort((mz, scan))
    doubt = (rounding / np.maximum(charge, 1))[by_mz]
    gaps, together = np.diff(mz[by_mz], prepend=0), doubt + np.roll(doubt, 1) + 1e-7
    is_one = np.where(
        run_starts(charge[by_mz]), gaps <= np.maximum(mz_tolerance, together), run_starts(doubt) & (gaps <= together)
    )
    # A list of matches starts at rank 1, so a mass without one is a runner-up's own, as after an isotope correction.
    is_one |= (
        ~run_starts(charge[by_mz]) & ~(has_top_rank[by_mz] & np.roll(has_top_rank[by_mz], 1)) & (gaps < _ISOTOPES_MZ)
    )
    apart = run_starts(scan[by_mz]) | ~is_one
    lightest = np.empty(len(mz), dtype=np.int64)  # of the readings of the same precursor
    lightest[by_mz] = np.minimum.reduceat(by_mz, np.flatnonzero(apart))[np.cumsum(apart) - 1]
    leaders = np.flatnonzero(lightest == np.arange(len(mz)))
    number = np.zeros(len(mz), dtype=np.int64)
    number[leaders] = place_in_run(scan[leaders])

    precursors = np.empty(len(frame), dtype=np.int64)
    precursors[order] = number[lightest][np.cumsum(is_new) - 1]
    return precursors


def _rounding(frame: pd.DataFrame, masses: np.ndarray) -> np.ndarray:
    """Half the last digit with which each mass was written: neutral, as M+H or as m/z, whichever is a round number."""
    charges, rounding = np.maximum(frame["charge"].to_numpy(), 1), np.zeros(len(frame))
    sources = 2 * frame[FILE].to_numpy() + frame["is_decoy"].to_numpy()
    for written, scale in ((masses, 1), (masses + PROTON, 1), (masses / charges + PROTON, charges)):
        # Some programs keep a number of digits, and so fewer decimals from 1000 on.
        groups = 2 * sources + (written >= 1000)
        for decimals in (3, 2, 1):
            shifted = written * 10**decimals
            is_round = (np.bincount(groups, np.abs(shifted - np.rint(shifted)) > 1e-4) == 0)[groups]
            if not is_round.any():
                break
            rounding = np.maximum(rounding, is_round * scale * 0.5 * 10.0**-decimals)
    return rounding


def number_winners(frame: pd.DataFrame) -> np.ndarray:
    """For tables made after competition: two targets, or two decoys, of one scan must be of different spectra."""
    keys = ["run", "scan", "is_decoy"]
    ordered = frame[[*keys, "charge", "score", "peptide"]].sort_values(["charge", "score", "peptide"])
    return ordered.groupby(keys, sort=False).cumcount().sort_index().to_numpy()


def spectra_per_scan(frame: pd.DataFrame) -> list[str]:
    """A note, unless every scan is one spectrum."""
    if not frame["precursor"].any():
        return []
    scans = _scan_codes(frame)
    distinct = len(pd.unique(scans))
    spectra = len(pd.unique(scans * (frame["precursor"].max() + 1) + frame["precursor"].to_numpy()))
    return [
        f"there are {spectra / distinct:.4g} spectra per scan ({spectra:,} in {distinct:,} scans): PSMs of one scan "
        "with different precursors do not compete"
    ] * (spectra > distinct)

"""SEQUEST's scores as Keller et al. (2002) read them: top hits, enzymatic termini and the published discriminants."""

import re

import numpy as np

from psmbench.confidence.competition import best_of_each
from psmbench.rankers.core.candidates import Candidates

TERMS = ("xcorr_prime", "delta_cn", "ln_sp_rank", "abs_delta_mass")
# Table 1 of the paper: the weights of TERMS, then the constant. Row 0 is for 2+ precursors and row 1 for 3+.
PUBLISHED = np.array([[8.362, 7.386, -0.194, -0.314, -0.959], [9.933, 11.149, -0.201, -0.277, -1.460]])
_LENGTH_CAPS = np.array([15, 25])
_IONS_PER_RESIDUE = np.array([2, 4])
_SMALLEST_XCORR = 0.1  # XCorr can be zero or negative, and has no logarithm there


def xcorr_name(candidates: Candidates) -> str:
    """`xcorr`, or else the coarser version on the same scale that Tide writes when it computes exact p-values."""
    stand_ins = (name for name in candidates.names if re.fullmatch(r"(?i)refactored[ _]?xcorr", name))
    return "xcorr" if "xcorr" in candidates.names else next(stand_ins, "xcorr")


def has_sequest_scores(candidates: Candidates) -> bool:
    return {xcorr_name(candidates), "delta_cn"} <= set(candidates.names)


def xcorr_of(candidates: Candidates) -> np.ndarray:
    return candidates.column(xcorr_name(candidates))


def charges_of(candidates: Candidates) -> np.ndarray:
    return candidates.info["charge"].to_numpy(dtype=np.int64)


def charge_class(candidates: Candidates) -> np.ndarray:
    """0 for charges up to 2, and 1 above: the paper has coefficients for 2+ and 3+ only."""
    return (charges_of(candidates) >= 3).astype(np.int64)


def enzymatic_termini(candidates: Candidates) -> np.ndarray:
    """NTT: how many of a peptide's ends the enzyme can have made. An end that the table does not describe counts."""
    count = np.full(len(candidates), 2)
    for name in {"enz_n", "enz_c"}.intersection(candidates.names):
        count -= candidates.column(name) <= 0
    return count


def column_or_zeros(candidates: Candidates, name: str) -> np.ndarray:
    return candidates.column(name) if name in candidates.names else np.zeros(len(candidates))


def discriminant_terms(candidates: Candidates) -> np.ndarray:
    """`[rows, TERMS]`, with Xcorr' = ln(XCorr) / ln(fragment ions expected), the paper's eq. 4."""
    kind = charge_class(candidates)
    lengths = np.minimum(candidates.info["sequence"].str.len().to_numpy(dtype=np.int64), _LENGTH_CAPS[kind])
    corrected = np.log(np.maximum(xcorr_of(candidates), _SMALLEST_XCORR)) / np.log(
        _IONS_PER_RESIDUE[kind] * np.maximum(lengths, 1)
    )
    delta_cn = np.clip(candidates.column("delta_cn"), 0, 1)  # Tide's passes 1 where the runner-up is negative
    return np.column_stack([corrected, delta_cn, *(column_or_zeros(candidates, name) for name in TERMS[2:])])


def readings_of(candidates: Candidates) -> np.ndarray:
    """A number for each spectrum read at one charge."""
    charges = charges_of(candidates)
    return candidates.spectrum * (charges.max(initial=0) + 1) + charges


def top_hits(candidates: Candidates, scores: np.ndarray) -> np.ndarray:
    """The row with the highest score for each spectrum and charge, in ascending order."""
    return np.sort(best_of_each(readings_of(candidates), scores, np.arange(len(scores))))

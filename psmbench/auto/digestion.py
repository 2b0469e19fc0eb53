"""The enzyme and its missed cleavages, from where confident peptides start and end."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import xlogy

from psmbench.auto.finding import Finding
from psmbench.chemistry.enzymes import ENZYMES, Enzyme

_LEAST_AT_SITES = 0.55  # of the ends; with fewer, the digest is not that enzyme's
_LEAST_FULLY_SPECIFIC = 0.6  # of the peptides; with fewer, one specific end must do
_PLAINER = 3.0  # in log likelihood: what a rarer enzyme must gain on one that is listed before it
# The share of the peptides that may have more missed cleavages than are searched: up to two, and past two.
_MISSED_SHARES = np.array([0.003, 0.015])


def any_ends(length: int) -> dict[str, Any]:
    """Settings for peptides that start and end anywhere."""
    return {"enzyme": "none", "min_length": 7, "max_length": length}


def enzyme_finding(peptides: pd.DataFrame) -> Finding:
    """From the matches of a search without an enzyme: the one whose sites best tell their ends from their insides."""
    peptides = peptides.drop_duplicates("sequence")
    flanked = zip(peptides["n_flank"], peptides["sequence"], peptides["c_flank"], strict=True)
    ends = _bonds([bond for n, text, c in flanked for bond in (n + text[0], text[-1] + c)])
    insides = _bonds([text[at : at + 2] for text in peptides["sequence"] for at in range(len(text) - 1)])
    is_protein_end = (ends == ord("-")).any(axis=1)

    name, best = "none", -np.inf
    for rival, enzyme in ENZYMES.items():
        if enzyme.is_specific and (fit := _likelihood(enzyme, ends[~is_protein_end], insides)) > best + _PLAINER:
            name, best = rival, fit
    at_site = _is_site(ENZYMES[name], ends) | is_protein_end
    both = at_site.reshape(-1, 2).all(axis=1).mean()
    evidence = f"{at_site.mean():.0%} of the ends of {len(peptides):,} peptides, found without an enzyme, are "
    if at_site.mean() < _LEAST_AT_SITES:
        evidence += f"at sites of {name}, and no enzyme fits better"
        return Finding("enzyme", {"enzyme": "none", "termini": 0, "max_length": _longest(peptides)}, evidence)
    settings = {"enzyme": name, "termini": 2 if both >= _LEAST_FULLY_SPECIFIC else 1}
    return Finding("enzyme", settings, f"{evidence}at its sites, and {both:.0%} of the peptides have both there")


def _longest(peptides: pd.DataFrame) -> int:
    return int(peptides["length"].quantile(0.98)) + 2


def _bonds(pairs: list[str]) -> np.ndarray:
    return np.frombuffer("".join(pairs).encode("ascii"), dtype=np.uint8).reshape(-1, 2)


def _is_site(enzyme: Enzyme, bonds: np.ndarray) -> np.ndarray:
    return enzyme.cut_table[bonds[:, 0], bonds[:, 1]]


def _likelihood(enzyme: Enzyme, ends: np.ndarray, insides: np.ndarray) -> float:
    """Of which bonds were cut, if the enzyme's sites are cut at one rate and all other bonds at another."""
    cut, whole = (np.bincount(_is_site(enzyme, bonds), minlength=2) for bonds in (ends, insides))
    rate = cut / np.maximum(cut + whole, 1)
    return float((xlogy(cut, rate) + xlogy(whole, 1 - rate)).sum()) if rate[1] > rate[0] else -np.inf


def site_share(enzyme: Enzyme, sequences: tuple[str, ...]) -> float:
    """The share of the proteins' bonds that it cuts."""
    text = "".join(sequences[:500])
    return len(enzyme.sites(text)) / len(text)


def missed_cleavage_finding(confident: pd.DataFrame, searched: int) -> Finding:
    """As many as leave out next to no peptides, if each further one makes a peptide rarer by the same factor."""
    distinct = confident.drop_duplicates("sequence")
    weights = np.where(distinct["is_decoy"], -1, 1)
    counts = np.bincount(distinct["missed_cleavages"], weights, minlength=searched + 1).clip(min=0).astype(int)
    mean = (counts @ np.arange(len(counts)) + 1) / (counts.sum() + 2)
    for_nearly_all, for_most = (np.log(_MISSED_SHARES) / np.log(mean / (1 + mean))).astype(int).tolist()
    most = min(max(min(for_nearly_all, 2), for_most), int(np.flatnonzero(counts).max(initial=0)) + 1)
    if counts[1] > counts[0] / 2:  # short pieces, as of an enzyme that cuts often, do not fall off like that
        most = min(most, int(np.argmax(np.cumsum(counts) >= 0.99 * counts.sum())))
    listed = ", ".join(f"{count:,} with {missed}" for missed, count in enumerate(counts) if count)
    return Finding("missed cleavages", {"missed_cleavages": max(most, 1)}, f"peptides: {listed}")

"""Each wider class of candidates as a search of its own, of the spectra that the first search left unexplained.

Every one searches all the proteins, with a decoy for each target. None knows which proteins were found before.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from psmbench.auto.pilot import quiet_search
from psmbench.chemistry.modifications import Modification
from psmbench.chemistry.proforma import Peptide
from psmbench.search.settings import OTHER_CHARGE, SEMI_SPECIFIC, SearchSettings
from psmbench.tables.proteome import Proteome
from psmbench.tables.psms import CLASS_COLUMN
from psmbench.tables.spectra import Spectra, charge_bits

_KEPT = 2  # matches of each spectrum and charge
_SHORTEST, _LONGEST, _LONGEST_SEMI_SPECIFIC = 7, 32, 18
_USUAL_CHARGES = (2, 3, 4)


def lean(settings: SearchSettings, longest: int = _LONGEST, **changes: Any) -> SearchSettings:
    """Only the commonest kind of ordinary peptide. A peptide is seldom unusual in two ways, and each way costs time."""
    window, shortest = settings.tolerance, min(max(settings.min_length, _SHORTEST), settings.max_length)
    usual = {
        "missed_cleavages": settings.missed_cleavages // 3,
        "min_length": shortest,
        "max_length": max(min(settings.max_length, longest), shortest),
        "variable_mods": (),
        "isotope_errors": (0,) if 0 in settings.isotope_errors else settings.isotope_errors,
        "precursor_tolerance": str(replace(window, value=window.value / 2) if window.is_ppm else window),
        "top": _KEPT,
        "wider": (),
    }
    return settings.replace(**usual | changes)


def semi_specific(spectra: Spectra, proteome: Proteome, settings: SearchSettings) -> pd.DataFrame:
    psms = quiet_search(spectra, proteome, lean(settings, _LONGEST_SEMI_SPECIFIC, termini=1))
    return psms[psms["enz_n"] + psms["enz_c"] < 2].assign(**{CLASS_COLUMN: SEMI_SPECIFIC})


def other_charges(spectra: Spectra, proteome: Proteome, settings: SearchSettings) -> pd.DataFrame:
    """The usual charges that a spectrum's file does not give it."""
    tried = np.zeros(len(spectra), dtype=np.uint64)
    spectrum, charge = spectra.charge_readings()
    np.bitwise_or.at(tried, spectrum, np.uint64(1) << charge.astype(np.uint64))
    others = replace(spectra, charges=np.uint64(charge_bits(_USUAL_CHARGES)) & ~tried)
    psms = quiet_search(others.take(np.flatnonzero(others.charges)), proteome, lean(settings))
    return psms.assign(**{CLASS_COLUMN: OTHER_CHARGE})


def modified(spectra: Spectra, proteome: Proteome, settings: SearchSettings, mods: Sequence[str]) -> pd.DataFrame:
    """Peptides with exactly one of `mods`, which names their class."""
    wider = lean(
        settings,
        variable_mods=tuple(mods),
        max_variable_mods=1,
        clip_methionine=settings.clip_methionine or any(text.startswith("protein-nterm") for text in mods),
    )
    psms = quiet_search(spectra, proteome, wider)
    fixed, rare = [*map(Modification.parse, settings.fixed_mods)], {text: Modification.parse(text) for text in mods}
    usual = [*map(Modification.parse, settings.variable_mods)]
    carried = {text: _carried(Peptide.parse(text), fixed, rare, usual) for text in psms["peptide"].unique()}
    psms = psms.assign(**{CLASS_COLUMN: psms["peptide"].map(carried).astype("str")})
    psms = psms[psms[CLASS_COLUMN] != ""]
    if proteome.is_decoy.any():
        psms = psms[~psms[CLASS_COLUMN].str.startswith("protein-nterm") | _is_likelier_start(psms)]
    return psms


def _is_likelier_start(psms: pd.DataFrame) -> pd.Series:
    """Whether each protein's start is the one that a cell makes, which clips methionine only before a small residue.

    A FASTA's reversed decoy seldom begins with methionine, so it has one start. Its target must not have two.
    """
    is_clipped = psms["n_flank"] == "M"
    unclipped = psms["sequence"].mask(is_clipped, "M" + psms["sequence"])
    return is_clipped == unclipped.str.match("M[ACGPSTV]")


def _carried(
    peptide: Peptide, fixed: Sequence[Modification], rare: dict[str, Modification], usual: Sequence[Modification]
) -> str:
    """Nothing, too, where a usual modification would give the same mass: the first search has tried that form."""
    extra = [peptide.n_shift, *peptide.shifts, peptide.c_shift]
    for mod in fixed:
        for place in mod.places_in(peptide.sequence):
            extra[place] -= mod.shift
    for text, mod in rare.items():
        if any(abs(extra[place] - mod.shift) < 1e-5 for place in mod.places_in(peptide.sequence)):
            is_usual = any(abs(other.shift - mod.shift) < 0.01 and other.places_in(peptide.sequence) for other in usual)
            return "" if is_usual else text
    return ""

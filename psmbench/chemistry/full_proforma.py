"""ProForma beyond plain shifts on residues, read by pyteomics. Rarer names need the Unimod that psims ships."""

import warnings
from collections.abc import Iterable
from functools import cache
from importlib.util import find_spec
from typing import Any

from psmbench.chemistry.unimod import NAMED_SHIFTS


@cache
def _proforma() -> Any:
    from pyteomics import proforma

    if proforma.obo_cache is not None:  # it is psims'
        proforma.obo_cache.use_remote = False
    return proforma


def vocabulary_hint() -> str:
    """The end of a message about a modification whose mass is not known."""
    return "" if find_spec("psims") else ", or get all of Unimod's names with `pip install psims`"


@cache
def tag_shift(tag: str) -> float | None:
    """The mass of what stands between one pair of brackets, such as `Obs:+15.995` or `Sulfo`. None if it is unknown."""
    if tag.upper().startswith("INFO:"):  # a SEQUEST mark that its file does not define
        return None
    parsed = parse(f"G[{tag}]")
    return parsed and parsed[1][1]


def parse(text: str) -> tuple[str, list[float]] | None:
    """The residues, and the shifts on the N-terminus, each residue and the C-terminus. None if they cannot be told.

    A modification without one site goes to the first residue that it could be on. Labile ones count too.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _parse(text)
    except Exception:  # pyteomics has no one error for text that it cannot read
        return None


def _parse(text: str) -> tuple[str, list[float]] | None:
    residues, about = _proforma().parse(text)
    if about["isotopes"] or not residues:
        return None
    sequence = "".join(residue for residue, _ in residues).upper()
    shifts = [_mass(about["n_term"]), *(_mass(tags) for _, tags in residues), _mass(about["c_term"])]
    shifts[1] += _mass(about["unlocalized_modifications"]) + _mass(about["labile_modifications"])
    for interval in about["intervals"]:
        shifts[1 + interval.start] += _mass(interval.tags)
    for rule in about["fixed_modifications"]:
        for place, residue in enumerate(sequence):
            if rule.is_valid(residue, place == 0, place == len(sequence) - 1):
                shifts[1 + place] += _mass([rule.modification_tag])
    return sequence, shifts


def _mass(tags: Iterable[Any] | None) -> float:
    proforma, total = _proforma(), 0.0
    for tag in tags or ():
        prefix = "unimod:" if isinstance(tag, proforma.UnimodModification) and str(tag.value).isdecimal() else ""
        if (known := NAMED_SHIFTS.get(f"{prefix}{tag.value}".lower())) is not None:
            total += known
        elif isinstance(tag, proforma.GenericModification):
            # Left to itself, pyteomics takes a near miss, and loads every vocabulary for a name that none has.
            total += proforma.UnimodModification.resolver.resolve(tag.value, exhaustive=False)["mass"]
        else:
            total += getattr(tag, "mass", 0.0)
    return total

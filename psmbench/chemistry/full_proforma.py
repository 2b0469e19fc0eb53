"""ProForma beyond plain shifts on residues, read by pyteomics. Rarer names need the Unimod that psims ships."""

import re
import warnings
from collections.abc import Callable, Iterable
from functools import cache
from importlib.util import find_spec
from typing import Any, TypeVar

from psmbench.chemistry.unimod import NAMED_SHIFTS

Result = TypeVar("Result")

_TAG = re.compile(r"\[(?:[^\[\]]|\[[^\[\]]*\])*\]|\{[^{}]*\}")
_VOCABULARIES = {  # pyteomics' class for each prefix
    prefix: f"{name}Modification"
    for name, prefixes in {
        "Formula": "formula", "Glycan": "glycan", "Unimod": "u unimod", "PSIMod": "m mod", "XLMOD": "x xlmod",
        "Resid": "r resid",
    }.items()
    for prefix in prefixes.split()
}  # fmt: skip
_PREFIXED = re.compile(f"(?i)({'|'.join(_VOCABULARIES)}|obs|info):")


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
    spellings = [spelling.partition("#")[0].strip() for spelling in tag.split("|")]
    if not any(spellings):  # it only points at a group that is weighed elsewhere
        return 0.0 if "#" in tag else None
    return next((shift for spelling in spellings if (shift := _quietly(_weigh, spelling)) is not None), None)


def _weigh(spelling: str) -> float | None:
    """Left to itself, pyteomics takes a near miss, tries every vocabulary for minutes, and downloads those it lacks."""
    prefix, _, value = spelling.partition(":") if _PREFIXED.match(spelling) else ("u", "", spelling)
    prefix = prefix.lower()
    if re.fullmatch(r"[-+][\d.]+", value):
        return float(value)
    if prefix in ("u", "unimod") and (known := NAMED_SHIFTS.get(f"{'unimod:' * value.isdecimal()}{value}".lower())):
        return known
    if prefix not in ("formula", "glycan") and (prefix == "info" or not find_spec("psims")):
        return None
    if prefix in ("u", "unimod") and not value.isdecimal():
        return float(_proforma().UnimodModification.resolver.resolve(value, exhaustive=False)["mass"])
    return float(getattr(_proforma(), _VOCABULARIES[prefix])(value).mass)


def _quietly(read: Callable[[str], Result], text: str) -> Result | None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return read(text)
    except Exception:  # pyteomics has no one error for text that it cannot read
        return None


def parse(text: str) -> tuple[str, list[float]] | None:
    """The residues, and the shifts on the N-terminus, each residue and the C-terminus. None if they cannot be told.

    A modification without one site goes to the first residue that it could be on. Labile ones count too.
    """
    shifts = {tag: tag_shift(tag[1:-1]) for tag in _TAG.findall(text)}
    if None in shifts.values():
        return None
    return _quietly(_parse, _TAG.sub(lambda tag: f"{tag[0][0]}{shifts[tag[0]]:+.6f}{tag[0][-1]}", text))


def _parse(text: str) -> tuple[str, list[float]] | None:
    """Of text whose modifications are all written as masses."""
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
                shifts[1 + place] += rule.modification_tag.mass
    return sequence, shifts


def _mass(tags: Iterable[Any] | None) -> float:
    return float(sum(tag.mass for tag in tags or ()))

"""The first pilot searches, which try labels and enzymes, the likeliest first, until one finds peptides."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from psmbench.auto.clues import COARSE_BINS, FINE_BINS, LABELS, Clues, Label
from psmbench.auto.pilot import Matches, Pilot
from psmbench.auto.precursors import WIDE_WINDOW, centre_and_spread, isotope_and_ppm

USUAL_ALKYLATION = "C+57.02146"

# One enzyme of each family, with the missed cleavages that give it peptides of a useful length.
_FAMILIES = {"trypsin": 1, "chymotrypsin-broad": 2, "glu-c": 1, "asp-n": 1, "lys-n": 1, "elastase": 3, "cnbr": 0}
_LARGE_PROTEOME = 6e6  # residues; then trypsin's complete digest must do
_SURE_SHARE = 0.03  # of the sample. Fewer peptides could be the few that escaped a label
_ACCURATE_PPM = 25
_NARROW = {"precursor_tolerance": "50ppm"}
_RECHECKED_RESIDUES = 60_000


@dataclass(frozen=True, eq=False)
class Scouted:
    settings: dict[str, Any]
    label: Label | None
    matches: Matches


def scout(pilot: Pilot, clues: Clues, given: Mapping[str, Any]) -> tuple[Scouted | None, int]:
    """The first search that finds peptides, and how many were tried. `given` settings are used in all."""
    if clues.is_resolved:  # then the precursors nearly always are too, and a narrow window is far quicker
        settings = _settings(pilot, clues.label, given.get("enzyme", "trypsin"), clues.bins) | _NARROW | dict(given)
        matches = pilot.matches(settings)
        is_plenty = len(matches) >= max(_SURE_SHARE * len(pilot.spectra), 1)
        if is_plenty and centre_and_spread(isotope_and_ppm(matches.peptides)[1])[1] < _ACCURATE_PPM / 3:
            return Scouted(settings, clues.label, matches), 1
    tried: list[dict[str, Any]] = []
    for label, enzyme, bins in _guesses(clues):
        settings = _settings(pilot, label, given.get("enzyme", enzyme), bins) | dict(given)
        if settings not in tried:
            tried.append(settings)
            if len(matches := _best_matches(pilot, settings)):
                return _with_best_label(pilot, Scouted(settings, label, matches), clues, given), len(tried)
    return None, len(tried)


def _guesses(clues: Clues) -> Iterator[tuple[Label | None, str, dict[str, Any]]]:
    yield clues.label, "trypsin", clues.bins
    yield from ((clues.label, enzyme, clues.bins) for enzyme in _FAMILIES)
    # An ion trap cannot hold reporter ions, so a label may leave no clue. The last label weighs what the second does.
    yield from ((label, "trypsin", clues.bins) for label in (None, *LABELS[:-1]))
    yield clues.label, "trypsin", COARSE_BINS if clues.is_resolved else FINE_BINS
    if not clues.label:
        yield from ((LABELS[0], enzyme, clues.bins) for enzyme in list(_FAMILIES)[1:5])


def _settings(pilot: Pilot, label: Label | None, enzyme: str, bins: dict[str, Any]) -> dict[str, Any]:
    is_large = sum(map(len, pilot.proteome.sequences)) > _LARGE_PROTEOME
    return bins | {
        "enzyme": enzyme,
        "missed_cleavages": 0 if is_large and enzyme == "trypsin" else _FAMILIES.get(enzyme, 1),
        "min_length": 7,
        "max_length": 16 if enzyme == "none" else 50,
        "fixed_mods": (USUAL_ALKYLATION, *(label.fixed_mods if label else ())),
        "precursor_tolerance": WIDE_WINDOW,
    }


def _best_matches(pilot: Pilot, settings: dict[str, Any]) -> Matches:
    """Of all candidates or, if that finds more, of those that an accurate precursor would allow."""
    psms = pilot.psms(settings | {"top": 5})
    isotope, ppm = isotope_and_ppm(psms)
    return max(Matches.of(psms), Matches.of(psms[(abs(ppm) < _ACCURATE_PPM) & (isotope >= 0)]), key=len)


def _with_best_label(pilot: Pilot, found: Scouted, clues: Clues, given: Mapping[str, Any]) -> Scouted:
    if clues.label or "fixed_mods" in given or len(found.matches) >= _SURE_SHARE * len(pilot.spectra):
        return found
    few = pilot.narrowed(found.matches, _RECHECKED_RESIDUES)
    others = {label: found.settings | {"fixed_mods": (USUAL_ALKYLATION, *label.fixed_mods)} for label in LABELS[:-1]}
    counts = {label: len(_best_matches(few, settings)) for label, settings in others.items()}
    best = max(counts, key=counts.__getitem__)
    if counts[best] <= len(found.matches) or best == found.label:
        return found
    return Scouted(others[best], best, _best_matches(pilot, others[best]))

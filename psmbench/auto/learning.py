"""From a sample of spectra to the settings of a search, one pilot search after another."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from psmbench.auto.clues import Clues
from psmbench.auto.digestion import any_ends, enzyme_finding, missed_cleavage_finding, site_share
from psmbench.auto.finding import Finding, spelt
from psmbench.auto.fragments import fragment_finding
from psmbench.auto.pilot import Matches, Pilot
from psmbench.auto.precursors import precursor_findings, rough_window
from psmbench.auto.residues import ALKYLATIONS, OXIDATION, alkylation, oxidation_finding
from psmbench.auto.sample import sample_of
from psmbench.auto.scouting import USUAL_ALKYLATION, Scouted, scout
from psmbench.auto.wider.promise import promising
from psmbench.auto.wider.trials import wider_findings
from psmbench.chemistry.enzymes import enzyme_named
from psmbench.search.settings import LEARNED_KEYS, SearchSettings
from psmbench.tables.proteome import Proteome
from psmbench.tables.spectra import Spectra

logger = logging.getLogger(__name__)

_RESIDUES_WITHOUT_ENZYME = 25_000
_ENOUGH_PEPTIDES = 400  # of the first pilot's; the one without an enzyme takes as many spectra as held these
_SITES_IN_CENSUS = 25_000
_UNMATCHED_SHARE = 0.4  # of the spectra that the first pilot left, for the later ones
_MISSED_RESIDUES = 35  # the census allows as many missed cleavages as there are sites in this many residues
_BINS = ("bin_width", "bin_offset", "peaks", "fragment_offset_ppm")


@dataclass(frozen=True, eq=False)
class Learned:
    settings: SearchSettings  # complete: it does not ask for `auto` again
    findings: tuple[Finding, ...]
    failure: str | None = None  # why nothing could be learned from matches

    def log(self) -> None:
        if self.failure:
            logger.warning("%s. Settings that are not listed below keep their defaults", self.failure)
        for finding in self.findings:
            logger.info("%s", finding)

    @property
    def note(self) -> str:
        chosen = spelt({key: value for finding in self.findings for key, value in finding.settings.items()})
        return f"{self.failure}; searched with {chosen}" if self.failure else f"the settings were learned: {chosen}"


@dataclass(eq=False)
class _Notebook:
    """The findings so far. What the user gave overrules each as it is made, so later pilots build on that."""

    given: dict[str, Any]
    findings: list[Finding] = field(default_factory=list)

    def add(self, *findings: Finding | None) -> None:
        self.findings += [finding.without(self.given) for finding in findings if finding]

    @property
    def chosen(self) -> dict[str, Any]:
        return {key: value for finding in self.findings for key, value in finding.settings.items()} | self.given


def learn_settings(spectra: Iterable[Spectra], proteome: Proteome, asked: SearchSettings) -> Learned:
    """Every setting of `LEARNED_KEYS` that `asked` does not state."""
    sample = sample_of(spectra, asked.min_peaks)
    stated = asked.model_dump(exclude_unset=True, exclude={"auto"})
    book = _Notebook({key: getattr(asked, key) for key in LEARNED_KEYS if key in asked.model_fields_set})
    if "bin_width" in book.given:  # an offset that suits one width does not suit another
        book.given.setdefault("bin_offset", 0.4 if asked.bin_width > 0.5 else 0.0)
    numbered = replace(sample, run=np.full(len(sample), "sample", dtype=object), scan=np.arange(len(sample)))
    pilot, clues = Pilot(numbered, proteome.targets()), Clues.of(sample)
    trusted = {key: value for key, value in book.given.items() if key in ("enzyme", "fixed_mods")}
    scouted, tries = scout(pilot, clues, trusted) if len(sample) else (None, 0)
    failure = None
    if scouted:
        best, census = _learn_from_matches(book, pilot, scouted, clues)
        if "wider" not in book.given and asked.decoys != "none" and asked.score == "xcorr":
            so_far = SearchSettings.parse(book.chosen)
            book.add(*wider_findings(pilot, best, census, so_far, book.given))
    else:
        _learn_from_clues(book, clues)
        failure = (
            f"found no peptides to learn from: in {tries} pilot searches of {len(sample):,} spectra, targets matched "
            "no better than decoys. The spectra may be too few or too poor, or the FASTA of another sample"
        )
    if asked.score != "xcorr":  # the other scores have a tolerance in place of bins
        width = {"fragment_tolerance": f"{min(book.chosen.get('bin_width', 1.0), 0.5):g}Da"}
        book.add(Finding("fragment tolerance", width, "from the bins"))
    return Learned(SearchSettings.parse(stated | book.chosen), tuple(book.findings), failure)


def _learn_from_clues(book: _Notebook, clues: Clues) -> None:
    resolution = "high" if clues.is_resolved else "low"
    book.add(Finding("fragments", clues.bins, f"{resolution} resolution, by the gaps between strong peaks"))
    fixed = (USUAL_ALKYLATION, *(clues.label.fixed_mods if clues.label else ()))
    book.add(Finding("fixed modifications", {"fixed_mods": fixed}, _reporter_evidence(clues)))


def _reporter_evidence(clues: Clues) -> str:
    if clues.label is None:
        return "no reporter ions of an isobaric label"
    return f"{clues.reporter_share:.0%} of the spectra have reporter ions of {clues.label.name}"


def _learn_from_matches(book: _Notebook, pilot: Pilot, scouted: Scouted, clues: Clues) -> tuple[Pilot, Matches]:
    """Returns the best proteins, and the matches to them."""
    fragments = fragment_finding(scouted.matches.peptides, pilot.spectra)
    book.add(fragments)
    # These pilots measure what the spectra are like, so they use what was measured and not what was given.
    measured = {key: scouted.settings[key] for key in ("fixed_mods", *_BINS[:3])}
    measured |= dict(fragments.settings if fragments else {}) | rough_window(scouted.matches)
    pilot = _without_poor_spectra(pilot, scouted.matches, SearchSettings.parse(measured))

    longest = int(np.clip(scouted.matches.peptides["length"].quantile(0.95) + 8, 24, 50))
    few = pilot.narrowed(scouted.matches, _RESIDUES_WITHOUT_ENZYME).first(_ENOUGH_PEPTIDES / len(scouted.matches))
    free = few.matches(measured | any_ends(longest) | {"isotope_errors": (0,)})
    first = scouted.settings["enzyme"]
    unsure = Finding("enzyme", {"enzyme": first}, f"it found {len(scouted.matches)} peptides, too few to try others")
    enzyme = enzyme_finding(free.peptides) if len(free) else unsure
    name = enzyme.settings["enzyme"]
    # The rest of the finding describes that enzyme's peptides, and not those of another that was given.
    book.add(enzyme if book.given.get("enzyme", name) == name else replace(enzyme, settings={"enzyme": name}))

    digest = {"enzyme": book.chosen["enzyme"], "termini": book.chosen.get("termini", 2)}
    best, census, searched = _census(pilot, scouted, measured | digest, longest)
    if not len(census):
        census, searched = scouted.matches, scouted.settings["missed_cleavages"]
    if digest["termini"] and digest["enzyme"] != "none":
        book.add(missed_cleavage_finding(census.confident, searched))
    book.add(*precursor_findings(census), _fixed_finding(census, scouted, clues), oxidation_finding(census.confident))
    return best, census


def _without_poor_spectra(pilot: Pilot, matches: Matches, settings: SearchSettings) -> Pilot:
    is_kept = np.isin(pilot.spectra.scan, matches.confident["scan"])
    rest = np.flatnonzero(~is_kept)
    is_kept[rest[promising(pilot.spectra.take(rest), _UNMATCHED_SHARE, settings)]] = True
    return replace(pilot, spectra=pilot.spectra.take(np.flatnonzero(is_kept)))


def _census(pilot: Pilot, scouted: Scouted, settings: dict[str, Any], longest: int) -> tuple[Pilot, Matches, int]:
    """A search of the best proteins that allows too much of everything, and its limit on missed cleavages."""
    sites = site_share(enzyme_named(settings["enzyme"]), pilot.proteome.sequences)
    missed = max(round(_MISSED_RESIDUES * sites), 3)
    is_specific = settings["termini"] == 2 and sites > 0
    residues = _SITES_IN_CENSUS / max(sites, 0.05) * min(4 / missed, 1) if is_specific else _RESIDUES_WITHOUT_ENZYME / 2
    wide = {
        "missed_cleavages": missed,
        "max_length": 50 if is_specific else longest,
        "fixed_mods": tuple(text for text in settings["fixed_mods"] if not text.startswith("C+")),
        "variable_mods": (*ALKYLATIONS, OXIDATION),
        "max_variable_mods": 2,
    }
    best = pilot.narrowed(scouted.matches, residues)
    return best, best.matches(settings | wide), missed


def _fixed_finding(census: Matches, scouted: Scouted, clues: Clues) -> Finding:
    cysteine, evidence = alkylation(census.confident)
    label = scouted.label
    if label and label != clues.label:
        labelled = f"peptides were found with {label.name} and not without"
    elif clues.label and not label:
        labelled = f"{_reporter_evidence(clues)}, but only unlabelled peptides were found"
    else:
        labelled = _reporter_evidence(clues)
    fixed = (*cysteine, *(label.fixed_mods if label else ()))
    return Finding("fixed modifications", {"fixed_mods": fixed}, f"{labelled}; {evidence}")

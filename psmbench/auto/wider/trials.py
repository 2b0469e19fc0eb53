"""Which wider classes pay on this run: each is tried on the sample, against its best proteins."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from psmbench.auto.finding import Finding
from psmbench.auto.pilot import Matches, Pilot, quiet_search
from psmbench.auto.wider.classes import lean, modified, other_charges, semi_specific
from psmbench.auto.wider.second_peptides import second_peptides
from psmbench.auto.wider.shifts import common_shifts
from psmbench.chemistry.modifications import Modification
from psmbench.search.settings import OTHER_CHARGE, SECOND_PEPTIDE, SEMI_SPECIFIC, SearchSettings
from psmbench.tables.decoy_tags import NO_TAG
from psmbench.tables.proteome import Proteome
from psmbench.tables.psms import CLASS_COLUMN

_FEWEST_PEPTIDES = 100  # with fewer, a ranker could not learn what a class is worth
_LEAST_GAIN, _LEAST_PEPTIDES = 0.01, 4
_MOST_FORMS = 4.0  # that the modifications may add to a typical peptide
_TYPICAL_LENGTH = 14
_START_RESIDUES = 40


@dataclass(frozen=True)
class _Trial:
    name: str
    targets: int
    decoys: int
    forms: float = 1.0  # that it adds to a typical peptide

    @property
    def gain(self) -> int:
        return self.targets - self.decoys

    def pays(self, peptides: int) -> bool:
        least = max(_LEAST_GAIN * peptides * min(self.forms, 1), _LEAST_PEPTIDES)
        return self.gain >= max(least, 2 * np.sqrt(self.targets + self.decoys))


def wider_findings(
    whole: Pilot, pilot: Pilot, found: Matches, settings: SearchSettings, given: Collection[str]
) -> list[Finding]:
    """`found` are the matches of `pilot`, which has the best of `whole`'s proteins. No class undoes a `given` key."""
    if len(found) < _FEWEST_PEPTIDES:
        return [Finding("wider searches", {"wider": ()}, f"{len(found)} peptides are too few to tell what would pay")]
    explained = found.confident.sort_values("scan")
    is_explained = np.isin(pilot.spectra.scan, explained["scan"])
    rest = pilot.spectra.take(np.flatnonzero(~is_explained))

    def trial(name: str, psms: pd.DataFrame, forms: float = 1.0) -> _Trial:
        best = Matches.of(psms).winners.drop_duplicates("peptide")
        is_decoy = best["is_decoy"][(best["score"] >= found.threshold) & (best[CLASS_COLUMN] == name)]
        return _Trial(name, int((~is_decoy).sum()), int(is_decoy.sum()), forms)

    second = second_peptides(pilot.spectra.take(np.flatnonzero(is_explained)), explained, pilot.proteome, settings)
    trials = [trial(SECOND_PEPTIDE, second), trial(OTHER_CHARGE, other_charges(rest, pilot.proteome, settings))]
    findings, is_specific = [], settings.termini == 2 and settings.protease.is_specific
    starts = _protein_starts(whole.proteome, settings)
    if is_specific:
        psms = quiet_search(rest, starts, lean(settings, clip_methionine=True))
        clipped = trial("clipped", psms.assign(**{CLASS_COLUMN: np.where(psms["n_flank"] == "M", "clipped", "")}), 0)
        evidence = f"{max(clipped.gain, 0)} peptides start after a protein's first methionine"
        findings.append(Finding("protein starts", {"clip_methionine": clipped.gain >= 2}, evidence))
    if is_specific and "termini" not in given:
        trials.append(trial(SEMI_SPECIFIC, semi_specific(rest, pilot.proteome, settings)))
    if is_specific and "variable_mods" not in given:
        mods = _proposals(common_shifts(rest, pilot.proteome, settings) if settings.tolerance.is_ppm else [], settings)
        psms = modified(rest, pilot.proteome, settings, mods)
        trials += [trial(text, psms, _forms(text, pilot.proteome)) for text in mods]
        acetyl = f"protein-nterm{42.010565 - _label_shift(settings):+.5f}"
        if not any(one.name == acetyl.removeprefix("protein-") and one.pays(len(found)) for one in trials):
            trials.append(trial(acetyl, modified(rest, starts, settings, [acetyl]), 0.0))
    return [*findings, _choice(trials, len(found))]


def _choice(trials: list[_Trial], peptides: int) -> Finding:
    taken, forms = [], 0.0
    for one in sorted(trials, key=lambda one: -one.gain / max(one.forms, 0.01)):
        added = 0.0 if one.name in (SECOND_PEPTIDE, OTHER_CHARGE, SEMI_SPECIFIC) else one.forms
        if one.pays(peptides) and forms + added <= _MOST_FORMS:
            taken.append(one)
            forms += added
    by_gain = sorted(trials, key=lambda one: -one.gain)
    gains = ", ".join(f"{one.name} {one.gain}" for one in by_gain if one in taken) or "no class enough"
    others = ", ".join(f"{one.name} {one.gain}" for one in by_gain if one not in taken and one.gain > 1)
    evidence = f"peptides added to the pilot's {peptides:,}: {gains}" + f"; left out: {others}" * bool(others)
    return Finding("wider searches", {"wider": tuple(one.name for one in by_gain if one in taken)}, evidence)


def _label_shift(settings: SearchSettings) -> float:
    mods = map(Modification.parse, settings.fixed_mods)
    return sum(mod.shift for mod in mods if mod.site == "nterm" and not mod.residues)


def _proposals(seen: list[str], settings: SearchSettings) -> list[str]:
    """Those that were seen, and the usual ones, which a sample may hold too few of to be seen."""
    label = _label_shift(settings)
    usual = ["S+79.96633", "T+79.96633", f"nterm:Q{-17.026549 - label:+.5f}"]
    usual += ["N+0.98402"] * settings.tolerance.is_ppm + [f"nterm{-label:+.5f}"] * bool(label)
    taken, mods = [Modification.parse(text) for text in settings.variable_mods], []
    for text in (*usual, *seen):
        mod = Modification.parse(text)
        if _can_be(mod, settings) and not any(_overlap(mod, other) for other in taken):
            taken.append(mod)
            mods.append(text)
    return mods


def _overlap(one: Modification, other: Modification) -> bool:
    is_same_place = one.site == other.site and set(one.residues) <= set(other.residues or one.residues)
    return is_same_place and abs(one.shift - other.shift) < 0.01


def _can_be(mod: Modification, settings: SearchSettings) -> bool:
    """Whether it takes off no more than a fixed modification put on, and a small molecule."""
    fixed = map(Modification.parse, settings.fixed_mods)
    added = sum(x.shift for x in fixed if x.site == mod.site and set(mod.residues) <= set(x.residues or mod.residues))
    return mod.shift + added > -20


def _forms(text: str, proteome: Proteome) -> float:
    mod, residues = Modification.parse(text), "".join(proteome.sequences)
    share = sum(map(residues.count, mod.residues)) / len(residues) if mod.residues else 1.0
    return share * (_TYPICAL_LENGTH if mod.site == "residue" else 1)


def _protein_starts(proteome: Proteome, settings: SearchSettings) -> Proteome:
    """Each protein as far as its first few cleavage sites. Few proteins show their start, so all are needed."""

    def start(sequence: str) -> str:
        sites = settings.protease.sites(sequence[:_START_RESIDUES])
        return sequence[: sites[sites > settings.min_length][:2].max(initial=1)]

    return Proteome(proteome.accessions, tuple(map(start, proteome.sequences)), NO_TAG)

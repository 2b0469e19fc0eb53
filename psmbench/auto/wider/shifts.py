"""The commonest mass shifts among unexplained spectra, each placed on the residues that carry it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from psmbench.auto.wider.classes import lean
from psmbench.auto.wider.fragment_index import FragmentIndex, Peaks
from psmbench.chemistry.masses import ISOTOPE_SPACING, PROTON, RESIDUE_MASS, fragment_masses, neutral_mass
from psmbench.chemistry.modifications import Modification
from psmbench.chemistry.unimod import NAMED_SHIFTS
from psmbench.search.index.database import Database
from psmbench.search.queries import calibrated
from psmbench.search.settings import SearchSettings
from psmbench.tables.proteome import Proteome
from psmbench.tables.spectra import Spectra

_WIDEST_SHIFT = 330.0  # daltons; enough for the heaviest label
_ONE_SLICE_MB = 1e6  # the proteins are few
_MOST_SHIFTS, _LEAST_PEPTIDES = 10, 3
_FDR = 0.1  # only proposals rest on it, and each is then tried in a search of its own
_LEAST_ON_TERMINUS, _LEAST_ON_RESIDUE, _NEARLY_ALL = 0.5, 0.2, 0.75
# Beside those of `NAMED_SHIFTS`: formyl, dioxidation, succinyl, and adducts of sodium, potassium and iron.
_KNOWN = sorted({*NAMED_SHIFTS.values(), 27.994915, 31.989829, 100.016044, 21.981943, 37.955882, 52.911464})


@dataclass(frozen=True, eq=False)
class _Hit:
    sequence: str
    masses: np.ndarray  # of its residues
    mz: np.ndarray  # the spectrum's strongest peaks
    shift: float


def common_shifts(spectra: Spectra, proteome: Proteome, settings: SearchSettings) -> list[str]:
    """Modifications that may be worth a search, the commonest first. The precursors must be accurate."""
    hits = _open_search(spectra, proteome, lean(settings))
    width = float(np.clip(settings.tolerance.daltons(np.array(1500.0)) / 3, 0.005, 0.02))
    hits = [hit for hit in hits if not _is_usual(hit, width, settings)]
    shifts, found = np.array([hit.shift for hit in hits]), list[float]()
    is_left, proposals = np.ones(len(hits), dtype=bool), list[str]()
    while is_left.any() and len(found) < _MOST_SHIFTS:
        near = (np.abs(shifts[:, None] - shifts) < width) & is_left & is_left[:, None]
        members = np.flatnonzero(near[near.sum(axis=1).argmax()])
        shift, cluster = float(np.median(shifts[members])), {hits[row].sequence: hits[row] for row in members}
        is_left &= np.abs(shifts - shift) >= 2 * width
        if len(members) < _LEAST_PEPTIDES:
            break
        if len(cluster) >= _LEAST_PEPTIDES and not _has_another_cause(shift, found, width, settings):
            found.append(shift)
            shift = _as_known(shift, width, settings)
            proposals += [f"{site}{shift:+.5f}" for site in _sites(list(cluster.values()), settings)]
    return proposals


def _open_search(spectra: Spectra, proteome: Proteome, settings: SearchSettings) -> list[_Hit]:
    """A peak counts if it is an ion of the peptide, or if it would be one without the shift."""
    spectrum, charge = spectra.charge_readings()
    spectra = spectra.take(spectrum)
    mass = calibrated(neutral_mass(spectra.precursor_mz, charge), settings.precursor_offset_ppm)
    peaks = Peaks.strongest(spectra, 40 if settings.bin_width < 0.5 else 15, settings)
    both = Peaks(np.tile(peaks.query, 2), np.concatenate([peaks.mz, mass[peaks.query] + 2 * PROTON - peaks.mz]))
    database = Database(proteome, settings, memory_mb=_ONE_SLICE_MB)
    peptides, masses = database.index(database.plan[0]), database.alphabet.masses()
    database.close()
    if not len(peptides):
        return []
    counts, rows = FragmentIndex(peptides, masses, settings).best(both, mass - _WIDEST_SHIFT, mass + _WIDEST_SHIFT)
    shifts, is_decoy = mass - peptides.mass[rows], peptides.is_decoy[rows]
    counts[np.abs(shifts) < 0.5] = 0
    levels = (
        n for n in range(4, counts.max(initial=0) + 1) if is_decoy[counts >= n].sum() <= _FDR * (counts >= n).sum()
    )
    letters = np.array(database.alphabet.residues())
    hits = []
    for query in np.flatnonzero((counts >= next(levels, np.inf)) & ~is_decoy):
        codes = peptides.codes(rows[query : query + 1], int(peptides.length[rows[query]]))[0]
        hits.append(_Hit("".join(letters[codes]), masses[codes], peaks.mz[peaks.query == query], shifts[query]))
    return hits


def _is_usual(hit: _Hit, width: float, settings: SearchSettings) -> bool:
    """Whether the variable modifications give its shift. Missing ions would often misplace that on a neighbour."""
    mods = map(Modification.parse, settings.variable_mods)
    shifts = (mod.shift * (more + 1) for mod in mods for more in range(len(mod.places_in(hit.sequence))))
    return any(abs(shift - hit.shift) < width for shift in shifts)


def _has_another_cause(shift: float, commoner: list[float], width: float, settings: SearchSettings) -> bool:
    """An isotope peak, of the plain peptide or of a commoner shift; a residue less; or a missed cleavage more."""
    isotopes = np.add.outer([0.0, *commoner], ISOTOPE_SPACING * np.array([-2, -1, 1, 2, 3])).ravel()
    fixed = [Modification.parse(text) for text in settings.fixed_mods]
    residues = {
        x: mass + sum(mod.shift for mod in fixed if mod.site == "residue" and x in mod.residues)
        for x, mass in RESIDUE_MASS.items()
    }
    cleaved = [residues[x] for x in settings.protease.after + settings.protease.before]
    return bool((np.abs(np.array([*isotopes, *(-mass for mass in residues.values()), *cleaved]) - shift) < width).any())


def _as_known(shift: float, width: float, settings: SearchSettings) -> float:
    """The exact mass of a known modification that is this near, perhaps in the place of a fixed one."""
    fixed = [Modification.parse(text).shift for text in settings.fixed_mods]
    known = np.subtract.outer([0.0, *_KNOWN], [0.0, *fixed]).ravel()
    nearest = float(known[np.abs(known - shift).argmin()])
    return nearest if abs(nearest - shift) < width / 2 else round(shift, 3)


def _sites(hits: list[_Hit], settings: SearchSettings) -> Iterator[str]:
    places = [_best_places(hit, min(settings.bin_width, 0.5)) for hit in hits]
    at_start = [hit.sequence[0] for hit, best in zip(hits, places, strict=True) if 0 in best]
    if is_terminal := len(at_start) >= _LEAST_ON_TERMINUS * len(hits):
        residue, count = Counter(at_start).most_common(1)[0]
        yield f"nterm:{residue}" if count >= max(_NEARLY_ALL * len(at_start), _LEAST_PEPTIDES) else "nterm"
    votes: dict[str, float] = dict.fromkeys(RESIDUE_MASS, 0.0)
    for hit, best in zip(hits, places, strict=True):
        for place in () if is_terminal and 0 in best else best:
            votes[hit.sequence[place]] += 1 / len(best)
    yield from (residue for residue, vote in votes.items() if vote >= max(_LEAST_ON_RESIDUE * len(hits), 1.5))


def _best_places(hit: _Hit, tolerance: float) -> list[int]:
    """The residues at which the shift explains the most peaks."""
    ions = np.hstack(fragment_masses(hit.masses + hit.shift * np.eye(len(hit.masses))))
    mz = np.hstack([ions + PROTON, ions / 2 + PROTON])
    matched = (np.abs(mz[:, :, None] - hit.mz) < tolerance).any(axis=1).sum(axis=1)
    return list(np.flatnonzero(matched == matched.max()).tolist())

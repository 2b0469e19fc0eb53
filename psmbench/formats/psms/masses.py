"""Holding each peptide against the mass that its file states for it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from psmbench.chemistry.masses import PROTON, RESIDUE_MASS, WATER, mass_by_byte, water_mass
from psmbench.chemistry.modifications import Modification, implied_fixed_mods
from psmbench.chemistry.proforma import Peptide, shift_of
from psmbench.formats.psms.notation import PLAIN_PROFORMA
from psmbench.formats.psms.psm_file import PsmFile
from psmbench.formats.text.strings import as_text, end_to_end, map_distinct, matches, split_at
from psmbench.support.compute import map_threads
from psmbench.support.errors import InputError
from psmbench.support.ragged import concatenated_ranges

_TOLERANCE = 0.06  # daltons, besides the rounding of the peptide's own shifts
_MEASURED_TOLERANCE = 4.0  # where the only mass is the spectrum's: isotopes, and a wide window
_AVERAGE_TOLERANCE = 0.5
_LARGEST_MZ_SHARE = 0.8  # of the peptide's mass; a number below it is an m/z
_TRIED = 30  # peptides, before a repair is tried on all
_FITTED = 400  # peptides, over the whole range of masses
_WEIGHED_AT_ONCE = 20_000
_HYDROGEN = 1.007825

Repair = Callable[[Peptide], Peptide]


def weigh(peptides: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The neutral monoisotopic mass of each, NaN if it has none; and how far the rounding of its shifts may move it."""
    is_plain = matches(peptides, PLAIN_PROFORMA)
    masses, slack = np.full(len(peptides), np.nan), np.zeros(len(peptides))
    if not is_plain.all():
        masses[~is_plain] = map_distinct(_mass, peptides.filter(~is_plain), pa.float64())
        peptides = peptides.filter(is_plain)
    if not len(peptides):
        return masses, slack
    data, offsets = end_to_end(peptides)
    table = mass_by_byte()
    table[list(b"BJXZ")] = np.nan
    weights = table.take(data)
    edges = np.flatnonzero((data == ord("[")) | (data == ord("]")))
    if len(edges):
        edges[::2] += 1
        tags = split_at(data, edges).take(np.arange(0, len(edges), 2))
        weights[concatenated_ranges(edges[::2], edges[1::2] - edges[::2])] = 0
        weights[edges[1::2]] = map_distinct(shift_of, tags, pa.float64()).to_numpy(zero_copy_only=False)
        rows = np.searchsorted(offsets, edges[1::2], side="right") - 1
        slack[is_plain] = np.bincount(rows, map_distinct(_rounding, tags, pa.float64()), len(peptides))
    masses[is_plain] = np.add.reduceat(weights, offsets[:-1]) + WATER
    return masses, slack


def _mass(peptide: str) -> float:
    try:
        return Peptide.parse(peptide).mass
    except InputError:
        return np.nan


def _rounding(tag: str) -> float:
    whole, _, decimals = tag.lstrip("+-").partition(".")
    return 0.5 * 10.0 ** -len(decimals) if whole.isdecimal() else 0.0


def reconcile_masses(file: PsmFile, name: str) -> None:
    """Make the file's masses neutral ones, add the modifications that explain them, and note what is left."""
    frame = file.frame
    columns = [column for column in ("calc_mass", "exp_mass") if column in frame and frame[column].notna().any()]
    if not columns:
        if anywhere := [mod for mod in file.declared if not mod.site.startswith("protein")]:
            frame["peptide"] = _repaired(partial(_with_fixed, anywhere), frame["peptide"]).to_pandas()
        return
    texts = as_text(frame["peptide"])
    parts = map_threads(
        weigh, (texts[start : start + _WEIGHED_AT_ONCE] for start in range(0, len(texts), _WEIGHED_AT_ONCE))
    )
    weighed, slack = map(np.concatenate, zip(*parts, strict=True))
    _make_neutral(file, columns, weighed, name)
    stated = frame[columns[0]].to_numpy(dtype=np.float64)
    tolerance = slack + (_TOLERANCE if columns[0] == "calc_mass" else _MEASURED_TOLERANCE)

    def is_off(masses: np.ndarray) -> np.ndarray:
        return np.asarray(np.abs(stated - masses) > tolerance)

    if is_off(weighed).mean() > 0.2 and columns[0] == "calc_mass":
        average = weighed + _average_excess(frame["sequence"])
        if np.mean(np.abs(stated - average) < _AVERAGE_TOLERANCE) > 2 * np.mean(~is_off(weighed)) or file.is_average:
            stated, tolerance = stated - (average - weighed), tolerance + _AVERAGE_TOLERANCE
            file.notes.append(f"{name} states average masses")
    for remark, repair in _repairs(file.declared):
        if mended := _apply(repair, frame, np.flatnonzero(is_off(weighed)), stated, tolerance, weighed):
            file.notes += [f"{name}: {remark}, in {mended:,} PSMs"] * bool(remark)

    off = is_off(weighed)
    if off.sum() >= 0.01 * len(frame) and columns[0] == "calc_mass":
        rows = np.flatnonzero(np.isfinite(stated - weighed))
        rows = rows[np.argsort(stated[rows])[:: len(rows) // _FITTED + 1]]
        if implied := implied_fixed_mods(
            frame["sequence"].iloc[rows].tolist(), (stated - weighed)[rows], tolerance[rows]
        ):
            off &= is_off(weighed + _added_by(implied, frame["sequence"]))
            listed = ", ".join(map(str, implied))
            file.notes.append(f"{name}: the stated masses imply {listed}, which the peptides do not spell out")
    if off.any():
        worst = frame["peptide"][off].min()
        gap = (stated - weighed)[off & (frame["peptide"] == worst).to_numpy()].min()
        file.notes.append(
            f"{name}: PSMs whose peptide does not weigh the stated mass: {off.sum():,} of {len(frame):,}, such as "
            f"{worst} ({gap:+.2f} Da)"
        )
    if unknown := int((np.isnan(weighed) & np.isfinite(stated)).sum()):
        file.notes.append(f"{name}: PSMs whose peptide cannot be weighed: {unknown:,} of {len(frame):,}")


def _make_neutral(file: PsmFile, columns: Sequence[str], weighed: np.ndarray, name: str) -> None:
    frame, masses = file.frame, []
    for column in columns:
        stated = frame[column].to_numpy(dtype=np.float64)
        is_lighter = stated < _LARGEST_MZ_SHARE * weighed
        if is_lighter.sum() > 0.5 * np.sum(np.isfinite(stated + weighed) & (frame["charge"].to_numpy() != 1)) > 0:
            guessed = np.nan_to_num(np.ceil(weighed / np.maximum(stated, 1) - 0.1), nan=1).clip(1, 63)
            frame[column] = (stated - PROTON) * np.where(frame["charge"] > 0, frame["charge"], guessed)
            file.notes.append(
                f"{name}: the {'calculated' if column == 'calc_mass' else 'measured'} masses are read as m/z"
            )
        else:
            masses.append(column)
    if masses and file.may_be_protonated:
        excess = frame[masses[0]].to_numpy(dtype=np.float64) - weighed
        if np.count_nonzero(np.abs(excess) < 0.1) <= 2 * np.count_nonzero(np.abs(excess - PROTON) < 0.1):
            for column in masses:
                frame[column] = frame[column] - PROTON


def _sum_over_residues(by_byte: np.ndarray, sequences: pd.Series) -> np.ndarray:
    data, offsets = end_to_end(as_text(sequences))
    return np.add.reduceat(by_byte.take(data), offsets[:-1])


def _average_excess(sequences: pd.Series) -> np.ndarray:
    return _sum_over_residues(mass_by_byte("average") - mass_by_byte(), sequences) + water_mass("average") - WATER


def _added_by(mods: Sequence[Modification], sequences: pd.Series) -> np.ndarray:
    by_byte = np.zeros(256)
    for mod in mods:
        by_byte[list(mod.residues.encode())] = mod.shift
    return _sum_over_residues(by_byte, sequences) + sum(mod.shift for mod in mods if not mod.residues)


def _repairs(declared: Sequence[Modification]) -> Iterator[tuple[str, Repair]]:
    """Ways in which a peptide may differ from its text, each with what to tell the user."""
    anywhere = [mod for mod in declared if not mod.site.startswith("protein")]
    for at_end in ([], *([mod] for mod in declared if mod not in anywhere)):
        if anywhere or at_end:
            yield "", partial(_with_fixed, [*anywhere, *at_end])
    yield "numbers in brackets are read as the masses of modified residues", _from_totals


def _with_fixed(mods: Sequence[Modification], peptide: Peptide) -> Peptide:
    """Each is added wherever it is not there already."""
    shifts = [peptide.n_shift, *peptide.shifts, peptide.c_shift]
    for mod in mods:
        for place in mod.places_in(peptide.sequence):
            if abs(shifts[place] - mod.shift) > _TOLERANCE:
                shifts[place] += mod.shift
    return Peptide(peptide.sequence, tuple(shifts[1:-1]), shifts[0], shifts[-1])


def _from_totals(peptide: Peptide) -> Peptide:
    """As the Trans-Proteomic Pipeline writes them: n[43]AM[147]K."""
    sites = zip(peptide.sequence, peptide.shifts, strict=True)
    shifts = tuple(round(total - RESIDUE_MASS.get(residue, 0), 4) if total else 0.0 for residue, total in sites)
    n_shift, c_shift = (
        round(total - own, 4) if total else 0.0
        for total, own in ((peptide.n_shift, _HYDROGEN), (peptide.c_shift, WATER - _HYDROGEN))
    )
    return replace(peptide, shifts=shifts, n_shift=n_shift, c_shift=c_shift)


def _repaired(repair: Repair, peptides: pd.Series) -> pa.Array:
    def one(text: str) -> str:
        with suppress(InputError):
            return str(repair(Peptide.parse(text)))
        return text

    return map_distinct(one, as_text(peptides))


def _apply(
    repair: Repair,
    frame: pd.DataFrame,
    rows: np.ndarray,
    stated: np.ndarray,
    tolerance: np.ndarray,
    weighed: np.ndarray,
) -> int:
    """Repair those of `rows` that then weigh what is stated, in `frame` and `weighed`. Returns how many they are."""

    def attempt(some: np.ndarray) -> tuple[pa.Array, np.ndarray, np.ndarray]:
        texts = _repaired(repair, frame["peptide"].iloc[some])
        masses = weigh(texts)[0]
        return texts, masses, np.abs(stated[some] - masses) <= tolerance[some]

    if repair is _from_totals and len(rows):  # a guess, which must suit most of the peptides that it could be meant for
        rows = rows[matches(as_text(frame["peptide"].iloc[rows]), r"\[\+(4[3-9]|[5-9]\d|\d{3})")]
        if not len(rows) or attempt(rows[:: len(rows) // _TRIED + 1])[2].mean() < 0.5:
            return 0
    if not len(rows):
        return 0
    texts, masses, fits = attempt(rows)
    frame.loc[frame.index[rows[fits]], "peptide"] = texts.filter(fits).to_pylist()
    weighed[rows[fits]] = masses[fits]
    return int(fits.sum())

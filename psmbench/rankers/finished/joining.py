"""Which row of a listing scores which PSM. No label plays any part."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from psmbench.chemistry.proforma import Peptide
from psmbench.confidence.competition import tie_breakers
from psmbench.formats.runs import run_names
from psmbench.support.errors import InputError
from psmbench.tables.psms import merge_isoleucine, spectrum_hashes


@dataclass(frozen=True, eq=False)
class Joined:
    scores: np.ndarray  # of each PSM; NaN where no row joined
    keys: tuple[str, ...]  # the columns that named the spectrum
    foreign: pd.DataFrame  # rows of spectra that the PSMs lack
    strays: pd.DataFrame  # rows of known spectra, with a sequence that is no candidate; see `_strays`


def join(psms: pd.DataFrame, listing: pd.DataFrame, source: str) -> Joined:
    """On the spectrum and the peptide: as it is spelt, then by its variable modifications, then by its residues."""
    keys = _spectrum_keys(psms, listing, source)
    if "run" in keys:
        listing = listing.assign(run=_as_our_runs(listing["run"], psms["run"]))
    named = pd.concat([psms[keys], listing[keys]], ignore_index=True).groupby(keys, sort=False).ngroup().to_numpy()
    ours = psms[["peptide", "sequence", "rank"]].reset_index(drop=True)
    ours = ours.assign(name=named[: len(psms)], spectrum=spectrum_hashes(psms), tie=tie_breakers(psms, 0))
    ours = ours.assign(run=psms["run"].to_numpy(), our_mass=np.asarray(psms.get("exp_mass", np.nan)))
    theirs = listing.assign(name=named[len(psms) :], mass=listing.get("exp_mass", np.nan)).reset_index(drop=True)
    scores, is_used = np.full(len(psms), np.nan), np.zeros(len(theirs), dtype=bool)
    for spelling in (_as_written, _by_variable_mods, _by_sequence, _by_residues):
        if is_used.all():
            break
        left = ours.assign(form=spelling(ours))[np.isnan(scores)].reset_index(names="psm")
        right = theirs[["name", "score", "mass"]].assign(form=spelling(theirs))[~is_used].reset_index(names="row")
        pairs = _at_nearest_precursor(left.merge(right, on=["name", "form"]))
        chosen = _one_to_one(pairs)
        _refuse_ambiguous(pairs, chosen if spelling is _as_written else None, theirs, keys, source)
        is_used[pairs["row"]], scores[chosen["psm"]] = True, chosen["score"]
    is_known = theirs["name"].isin(ours["name"])
    strays = _strays(ours.assign(score=scores), theirs[is_known & ~is_used])
    return Joined(scores, tuple(keys), theirs[~is_known], strays)


def _spectrum_keys(psms: pd.DataFrame, listing: pd.DataFrame, source: str) -> list[str]:
    by_name = "spec_id" in listing and "spec_id" in psms and listing["spec_id"].isin(psms["spec_id"]).all()
    if by_name and ("run" not in listing or psms.groupby("spec_id")["run"].nunique().max() == 1):
        return ["spec_id"]
    if "scan" not in listing:
        if "spec_id" not in psms:
            raise InputError(f"{source} has no scan column, and these PSMs have no SpecId to join on")
        return ["spec_id"]
    # With one run on each side, their names need not agree.
    by_run = "run" in listing and max(psms["run"].nunique(), listing["run"].nunique()) > 1
    by_charge = "charge" in listing and listing["charge"].all() and psms["charge"].all()
    return ["run"] * by_run + ["scan"] + ["charge"] * bool(by_charge)


def _as_our_runs(runs: pd.Series, ours: pd.Series) -> pd.Series:
    """A run may be written as the path of its file."""
    known = set(ours.unique())
    return runs.map({run: run if run in known else run_names([run])[0] for run in runs.unique()})


def _as_written(rows: pd.DataFrame) -> pd.Series:
    return rows["peptide"]


def _by_sequence(rows: pd.DataFrame) -> pd.Series:
    """Before I is taken for L, since a decoy may differ from a target in nothing else."""
    return rows["sequence"]


def _by_residues(rows: pd.DataFrame) -> pd.Series:
    return merge_isoleucine(rows["sequence"])


def _by_variable_mods(rows: pd.DataFrame) -> pd.Series:
    """Shifts in whole daltons, without those that a residue always has, since many programs leave fixed ones out."""
    sites: dict[str, list[tuple[str, int]]] = {}
    for text in rows["peptide"].unique():
        with suppress(InputError):
            peptide = Peptide.parse(text)
            shifts = (peptide.n_shift, *peptide.shifts, peptide.c_shift)
            sites[text] = list(zip(f"<{peptide.sequence}>", map(round, shifts), strict=True))
    seen = defaultdict(set)
    for site, shift in {pair for pairs in sites.values() for pair in pairs}:
        seen[site].add(shift)
    forms = {
        text: "".join(f"{site}{shift}" if len(seen[site]) > 1 and shift else site for site, shift in pairs)
        for text, pairs in sites.items()
    }
    return rows["peptide"].map(forms).fillna(rows["peptide"]).astype("str")


def _at_nearest_precursor(pairs: pd.DataFrame) -> pd.DataFrame:
    """Where a scan has several, and both sides give masses. Those may differ throughout by a proton."""
    gap = pairs["mass"] - pairs["our_mass"]
    if gap.isna().all():
        return pairs
    gap = (gap - gap.median()).abs().round(3)
    return pairs[~(gap > gap.groupby(pairs["row"]).transform("min"))]


def _one_to_one(pairs: pd.DataFrame) -> pd.DataFrame:
    """Where several rows fit the same PSMs, the best goes to the search's best. One score is never counted twice."""
    pairs = pairs.sort_values(["rank", "tie", "psm"])
    pairs = pairs.assign(first=pairs.groupby("row")["psm"].transform("first"), place=pairs.groupby("row").cumcount())
    rows = pairs.drop_duplicates("row").sort_values("score", ascending=False, kind="stable")
    turn = rows.groupby("first").cumcount().set_axis(rows["row"])
    return pairs[pairs["place"] == pairs["row"].map(turn)]


def _refuse_ambiguous(
    pairs: pd.DataFrame, chosen: pd.DataFrame | None, theirs: pd.DataFrame, keys: list[str], source: str
) -> None:
    """Without `chosen`, the spelling is a loose one, which may rightly bring more rows than there are PSMs."""
    problems = {
        "fits PSMs of more than one run; add a run column": pairs.groupby("row")["run"].transform("nunique") > 1
    }
    if chosen is not None:
        taken = pd.MultiIndex.from_frame(chosen[["name", "form", "score"]])
        is_spare = ~pd.MultiIndex.from_frame(pairs[["name", "form", "score"]]).isin(taken)
        problems["is listed with different scores; keep one row"] = is_spare
    for problem, is_faulty in problems.items():
        if is_faulty.any():
            raise InputError(f"{source}: {described(theirs.loc[pairs['row'][is_faulty].min()], keys)} {problem}")


def _strays(ours: pd.DataFrame, unused: pd.DataFrame) -> pd.DataFrame:
    """With `would_win`: whether each is its spectrum's best row. Another form of a candidate is no stray."""
    candidates = pd.MultiIndex.from_arrays([ours["name"], _by_residues(ours)])
    strays = unused[~pd.MultiIndex.from_arrays([unused["name"], _by_residues(unused)]).isin(candidates)]
    strays = strays.sort_values("score", ascending=False, kind="stable")
    best = ours.groupby("spectrum")["score"].transform("max").groupby(ours["name"]).min()
    is_beaten = strays["score"] < strays["name"].map(best)
    return strays.assign(would_win=~is_beaten & ~strays.duplicated("name"))


def described(row: pd.Series, keys: list[str] | tuple[str, ...]) -> str:
    """`PEPTIDE at run a, scan 7`."""
    return f"{row['peptide']} at {', '.join(f'{key} {row[key]}' for key in keys)}"

"""Decoys that were searched apart from their targets, or several times over. Each spectrum must meet one set."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from psmbench.formats.psms.psm_file import DECOY_SET, FILE
from psmbench.support.hashing import hash_rows
from psmbench.tables.decoy_tags import DecoyTags
from psmbench.tables.psms import SPECTRUM_KEY, merge_isoleucine

_KIND = re.compile(r"(?i)target|forward|normal|decoy|reversed?|shuffled?|random|(?<![a-z])(?:rev|fwd)(?![a-z])")
_PURE = 0.95  # a decoy search can match a few peptides that targets also have
_LEAST_SHARED, _FEWEST_SHARED_IN_A_FILE = 0.5, 20
_SURPLUS = 1.6  # decoy rows for each target row, above which there may be several sets


def _stem(name: str) -> str:
    return re.sub(r"[\W_]+", "", _KIND.sub("", name)).lower()


def pair_separate_searches(frame: pd.DataFrame, names: Sequence[str]) -> list[str]:
    """Give each run of decoys the name of its run of targets. `names` are the files'. Returns notes on what was done.

    Runs pair by name (`x.target`, `x.decoy`) or by having mostly the same spectra. The only two files always pair.
    """
    if len(names) == 1 and (frame["run"] == frame["run"].min()).all():
        return []
    groups = frame.groupby([FILE, "run"], sort=False)
    shares = groups["is_decoy"].mean()
    targets = list(shares.index[shares <= 1 - _PURE])
    decoys = [key for key in shares.index[shares >= _PURE] if key[1] not in {run for _, run in targets}]
    if not (targets and decoys):
        return []
    rows, keys = groups.indices, [name for name in ("scan", "exp_mass") if name in frame and frame[name].notna().all()]
    spectra = {
        key: np.unique(hash_rows(*(frame[name].iloc[rows[key]].round(1) for name in keys)))
        for key in (*targets, *decoys)
    }
    is_alone = shares.groupby(level=0).transform("size") == 1

    def called(key: tuple[int, str]) -> str:
        return names[key[0]] if is_alone[key] else key[1]

    def fit(target: tuple[int, str], decoy: tuple[int, str]) -> tuple[bool, float]:
        shared = len(np.intersect1d(spectra[target], spectra[decoy], assume_unique=True))
        shared *= target[0] != decoy[0] or shared >= _FEWEST_SHARED_IN_A_FILE
        return _stem(called(target)) == _stem(called(decoy)), shared / min(len(spectra[target]), len(spectra[decoy]))

    notes, runs = [], frame["run"].to_numpy(dtype=object, copy=True)
    for decoy in decoys:
        (has_name, shared), best = max(((fit(key, decoy), key) for key in targets), key=lambda f: (f[0], called(f[1])))
        if has_name or shared >= _LEAST_SHARED or len(shares) == len(names) == 2:
            runs[rows[decoy]] = best[1]
            notes.append(f"{called(decoy)} is read as the decoys of {called(best)}")
        else:
            notes.append(f"{called(decoy)} holds decoys only, and no file of targets has the same spectra")
    frame["run"] = pd.Series(runs, index=frame.index, dtype="str")
    return notes


def surplus_decoys(frame: pd.DataFrame, tags: DecoyTags, stated: float | None) -> tuple[np.ndarray, list[str]]:
    """The rows of all decoy sets but one, and notes. Which set stays depends on no score.

    With k sets in the competition, a wrong match is k times as likely to be a decoy as a target. With one, it is as
    likely. `stated` is the user's k, for tables that do not show their sets.
    """
    is_decoy = frame["is_decoy"].to_numpy()
    surplus = np.zeros(len(frame), dtype=bool)
    if stated == 1:
        return surplus, []
    if (sets := _listed_sets(frame)) is not None:
        first = (
            pd.Series(np.where(is_decoy, sets, np.inf)).groupby([frame[name] for name in SPECTRUM_KEY]).transform("min")
        )
        surplus = is_decoy & (sets > first.to_numpy())
    if not surplus.any():
        runs = pd.factorize(frame["run"])[0]
        share = np.bincount(runs, is_decoy) / np.maximum(np.bincount(runs, ~is_decoy), 1)
        for rows in (np.flatnonzero(runs == run) for run in np.flatnonzero((share >= _SURPLUS) | bool(stated))):
            surplus[rows] = _unlisted_surplus(frame.iloc[rows], tags, stated)
    if not surplus.any():
        return surplus, []
    ratio = is_decoy.sum() / max(is_decoy.sum() - surplus.sum(), 1)
    return surplus, [
        f"there are {ratio:.2g} decoy sets per target; one competes, so {surplus.sum():,} decoy PSMs are left out"
    ]


def _listed_sets(frame: pd.DataFrame) -> np.ndarray | None:
    """By a column such as Tide's `decoy index`, or by the file where there are several of decoys alone."""
    sets = frame[DECOY_SET].fillna(0).to_numpy(dtype=np.float64) if DECOY_SET in frame else np.zeros(len(frame))
    if frame[FILE].max() > 1:
        is_apart = frame.groupby(FILE)["is_decoy"].transform("mean") >= _PURE
        sets = sets + 1e6 * is_apart.to_numpy() * frame[FILE].to_numpy()
    return sets if np.ptp(sets[frame["is_decoy"].to_numpy()] if frame["is_decoy"].any() else [0]) else None


def _unlisted_surplus(run: pd.DataFrame, tags: DecoyTags, stated: float | None) -> np.ndarray:
    is_decoy = run["is_decoy"].to_numpy()
    for tag in (tag for tag in tags.tags if "*" in tag.text):  # DECOY0_, DECOY1_, ...
        marks = run["proteins"].str.split(";").str[0].str.extract(f"({tag.pattern})")[0]
        if marks[is_decoy].nunique() > 1 and stated in (None, marks[is_decoy].nunique()):
            return np.asarray(is_decoy & (marks != marks[is_decoy].dropna().min()).to_numpy())

    # After separate searches, each rank of a spectrum has one target and one decoy of each set.
    places = run.groupby([*SPECTRUM_KEY, "charge", "rank"], sort=False).ngroup().to_numpy()
    targets, decoys = np.bincount(places, ~is_decoy), np.bincount(places, is_decoy)
    draws = hash_rows(merge_isoleucine(run["sequence"]))
    if len(run) >= 20 and np.mean((targets > 0) & (decoys >= 2 * targets)) >= 0.8:
        order = pd.Series(draws).groupby([places, is_decoy]).rank(method="first").to_numpy()
        return np.asarray(is_decoy & (order > np.maximum(targets, 1)[places]))
    return is_decoy & (draws / 2.0**64 >= 1 / (stated or 1))

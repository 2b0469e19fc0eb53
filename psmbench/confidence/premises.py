"""What a count rests on, checked on every table before it is counted.

The worst-scoring winners are nearly all wrong. So among them targets and decoys must be about as many, and no feature
may tell the two apart.
"""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from psmbench.confidence.competition import first_best_of_runs, tie_breakers
from psmbench.confidence.qvalues import merit_of
from psmbench.support.errors import InputError
from psmbench.support.ragged import run_starts
from psmbench.tables.psms import PsmTable, fill_missing, spectrum_hashes

logger = logging.getLogger(__name__)

_SEARCH_SCORES = ("search_score", "xcorr", "(?i)refactored[ _]?xcorr", r"(?i)(ln\()?hyperscore\)?")
_TOLERATED_RATIO = 1.25
_SIGNIFICANCE = 1e-4
_FEWEST_DECOYS = 10  # for a run to have a median of its own
_SCARCE, _PLENTIFUL, _BOTTOM = 0.02, 0.2, 0.1
_MOST_TIED = 0.75
_FILTERED_AT = 0.06
_LEAK_Z, _LEAK_SHARE, _LEAK_RATIO = 5.5, 0.04, 1.5
_FLAG_LEVELS = 10


@dataclass(frozen=True)
class Premises:
    notes: tuple[str, ...] = ()
    waived: tuple[str, ...] = ()  # those that failed, and that the table's `waive` names


@dataclass(frozen=True, eq=False)
class _Winners:
    """The best row of each spectrum by one score."""

    score_name: str
    sign: int
    rows: np.ndarray
    score: np.ndarray
    is_decoy: np.ndarray
    run: np.ndarray
    is_worst: np.ndarray  # no better than the median decoy of its run

    @property
    def has_surplus_decoys(self) -> bool:
        return _is_off(self.is_decoy[self.is_worst], side="decoys")

    @property
    def has_tied_decoys(self) -> bool:
        """Then the score does not say which of them are the worst."""
        return bool(self.is_decoy.sum() >= _FEWEST_DECOYS and self.is_worst[self.is_decoy].mean() > _MOST_TIED)


def check_premises(table: PsmTable, features: Sequence[str] = ()) -> Premises:
    """Raise an InputError for the first premise that fails and is not waived. `features` are those to be ranked by."""
    is_decoy = table.frame["is_decoy"].to_numpy(dtype=bool)
    if is_decoy.all() or not is_decoy.any() or not table.features():
        return Premises()
    if table.is_ranked and (cut := table.frame["q_value"][~is_decoy].max()) <= _FILTERED_AT:
        return _noted([f"the list ends at a q-value of {cut:.2g}, so the balance of its decoys cannot be checked"], [])
    orders = _usable_orders(table)
    leaks, waived = _leaks(table, orders), []
    unused = [name for name in leaks if name not in features]
    notes = [f"{_leak(table, unused)[0]}; this method does not read {'them' if unused[1:] else 'it'}"] if unused else []
    used = [name for name in leaks if name in features]
    for premise, fault in (("balance", _imbalance(table, orders)), ("features", used and _leak(table, used))):
        if fault and premise not in table.waive:
            raise InputError(f"{fault[0]}; {fault[1]}. To count anyway, with the result marked, use --waive {premise}")
        if fault:
            notes.append(f"the premise '{premise}' is waived, so the counts may be wrong: {fault[0]}")
            waived.append(premise)
    return _noted(notes, waived)


def _noted(notes: list[str], waived: list[str]) -> Premises:
    for note in notes:
        logger.warning(note)
    return Premises(tuple(notes), tuple(waived))


def _usable_orders(table: PsmTable) -> list[_Winners]:
    """The winners by each of the two best scores that leave targets at the bottom too, or else by one that does not.

    A column that knows the labels is the best score of all, and leaves only decoys there. The search's own score cannot
    know them, so if that one does, there are too many decoys.
    """
    names = table.features()
    known = next((name for pattern in _SEARCH_SCORES for name in names if re.fullmatch(pattern, name)), None)
    others = _winners_by_each_score(table, "score" if table.is_ranked else known)
    own = next(others)
    if known and own.has_surplus_decoys:
        return [own]
    usable = (winners for winners in others if not (winners.has_surplus_decoys or winners.has_tied_decoys))
    return list(islice(usable, 2)) or [own]


def _winners_by_each_score(table: PsmTable, first: str | None) -> Iterator[_Winners]:
    """By `first`, or else the best feature; then by each feature that accepts anything, best first."""
    frame = table.frame
    spectrum = spectrum_hashes(frame)
    order = np.lexsort((tie_breakers(frame, 0), spectrum))
    starts = np.flatnonzero(run_starts(spectrum[order]))
    is_decoy, runs = frame["is_decoy"].to_numpy(dtype=bool)[order], pd.factorize(frame["run"], sort=True)[0][order]

    def compete(name: str, sign: int) -> tuple[np.ndarray, np.ndarray]:
        scores = sign * _values(frame[name])[order]
        best = first_best_of_runs(starts, scores)
        return best, scores[best]

    def merit(choice: tuple[str, int]) -> tuple[int, ...]:
        best, scores = compete(*choice)
        return merit_of(scores, is_decoy[best])

    names = [] if table.is_ranked else table.features()
    graded = [name for name in names if len(pd.unique(frame[name].to_numpy())) > 2] or names
    merits = {(name, sign): merit((name, sign)) for name in graded for sign in (1, -1)}
    ranking = sorted(merits, key=merits.__getitem__, reverse=True)
    better_way = (choice for choice in ranking if merits[choice] >= merits[choice[0], -choice[1]])
    choices = [(first, 1) if first else ranking[0], *(choice for choice in better_way if merits[choice][1])]
    for name, sign in choices:
        best, scores = compete(name, sign)
        is_worst = _below_the_median_decoy(scores, is_decoy[best], runs[best])
        yield _Winners(name, sign, order[best], scores, is_decoy[best], runs[best], is_worst)


def _values(column: pd.Series) -> np.ndarray:
    return fill_missing(column.to_numpy(dtype=np.float64, na_value=np.nan))


def _below_the_median_decoy(scores: np.ndarray, is_decoy: np.ndarray, runs: np.ndarray) -> np.ndarray:
    if not is_decoy.any():
        return np.zeros(len(scores), dtype=bool)
    of_runs = pd.Series(np.where(is_decoy, scores, np.nan)).groupby(runs)
    own = of_runs.transform("median").where(of_runs.transform("count") >= _FEWEST_DECOYS)
    return np.asarray(scores <= own.fillna(np.median(scores[is_decoy])).to_numpy())


def _is_off(is_decoy: np.ndarray, *, side: str) -> bool:
    """Whether `side` outnumbers the other by more than the tolerated ratio, beyond doubt."""
    from scipy.special import bdtr

    fewer = np.count_nonzero(is_decoy if side == "targets" else ~is_decoy)
    return bool(len(is_decoy)) and bool(bdtr(fewer, len(is_decoy), 1 / (1 + _TOLERATED_RATIO)) < _SIGNIFICANCE)


def _imbalance(table: PsmTable, orders: Sequence[_Winners]) -> tuple[str, str] | None:
    """The cause and the remedy, for the first run, file or whole table that is out of balance."""
    winners = orders[0]
    # Right matches that one score puts at the bottom are seldom there by another too.
    is_poor = _is_poor_by(table, orders[-1], winners.rows)
    codes, runs = pd.factorize(table.frame["run"], sort=True)
    groups: dict[tuple[int, ...], str] = {(code,): table.source(run) for code, run in enumerate(runs)}
    for name in dict.fromkeys(name for names in table.files.values() for name in names):
        groups.setdefault(tuple(np.flatnonzero([name in table.files.get(run, ()) for run in runs])), f"{name}: ")
    groups.setdefault(tuple(range(len(runs))), table.source())
    rows, decoy_rows = np.bincount(codes), np.bincount(codes, table.frame["is_decoy"].to_numpy(dtype=bool))
    for group, source in groups.items():
        inside = np.isin(winners.run, group)
        is_decoy, is_worst = winners.is_decoy[inside], winners.is_worst[inside]
        has_decoy_rows = decoy_rows[list(group)].sum() >= _PLENTIFUL * rows[list(group)].sum()
        if len(is_decoy) and is_decoy.mean() < _SCARCE and not has_decoy_rows:
            is_worst = is_worst | (winners.score[inside] <= np.quantile(winners.score[inside], _BOTTOM))
        worst = is_decoy[is_worst]
        targets, decoys = np.count_nonzero(~worst), np.count_nonzero(worst)
        cause = (
            f"{source}decoys cannot stand for the targets: the worst-scoring winners by '{winners.score_name}' are "
            f"{targets:,} targets and {decoys:,} decoys, which should be about as many"
        )
        poorest = is_decoy[is_worst & is_poor[inside]]
        if _is_off(worst, side="targets") and not (poorest.any() and poorest.mean() >= 1 / (1 + _TOLERATED_RATIO)):
            return cause, (
                "give the search's whole output, unfiltered and with one decoy for each target; if some decoys were "
                "not recognised, state their tag with --decoy-tag"
            )
        if _is_off(worst, side="decoys"):
            return cause, (
                "give targets and decoys of the same spectra, unfiltered; if each target had several decoys, state how "
                "many with --decoys-per-target"
            )
    return None


def _is_poor_by(table: PsmTable, other: _Winners, rows: np.ndarray) -> np.ndarray:
    scores = other.sign * _values(table.frame[other.score_name])[rows]
    return scores <= np.median(other.score[other.is_decoy]) if other.is_decoy.any() else np.ones(len(rows), dtype=bool)


def _leaks(table: PsmTable, orders: Sequence[_Winners]) -> list[str]:
    """Each feature is judged among the worst winners by a score other than itself."""
    leaks = []
    for name in () if table.is_ranked else table.features():
        if winners := next((winners for winners in orders if winners.score_name != name), None):
            values = _values(table.frame[name])[winners.rows[winners.is_worst]]
            leaks += [name] * tells_the_label(values, winners.is_decoy[winners.is_worst])
    return leaks


def _leak(table: PsmTable, leaks: Sequence[str]) -> tuple[str, str]:
    listed = ",".join(f'"{name}"' for name in leaks)
    return (
        f"{table.source()}targets and decoys differ in {', '.join(map(repr, leaks))} even among the worst matches, so "
        f"{'that feature knows' if len(leaks) == 1 else 'those features know'} the label",
        f"remove {'it' if len(leaks) == 1 else 'them'}, or set the ranker's parameter exclude=[{listed}]",
    )


def tells_the_label(values: np.ndarray, is_decoy: np.ndarray) -> bool:
    """Whether, beyond some threshold, one label is far commoner than chance and the right matches can explain.

    Targets may outnumber decoys by right matches that scored badly, and those may lie at one end of a sound feature.
    """
    decoys, targets = np.count_nonzero(is_decoy), np.count_nonzero(~is_decoy)
    if not decoys or not targets:
        return False
    order = np.argsort(values)
    below = np.flatnonzero(run_starts(values[order]))[1:]
    decoys_below = np.cumsum(is_decoy[order])[below - 1]
    # Row 0 is the side below each threshold, and row 1 the side above it.
    decoys_in = np.stack([decoys_below, decoys - decoys_below])
    targets_in = np.stack([below, len(values) - below]) - decoys_in
    # Chance can hide some right matches in the totals. Only a graded score, not a flag, could set those clean apart.
    hidden = 1.5 * np.sqrt(len(values)) * (len(below) >= _FLAG_LEVELS)
    right = np.clip(targets_in - decoys_in, 0, max(targets - decoys, 0) + hidden)
    wrong_in, wrong = targets_in - right, np.maximum(targets - right, 1)
    of_targets, of_decoys = wrong_in / wrong, decoys_in / decoys
    pooled = (wrong_in + decoys_in) / (wrong + decoys)
    is_clear = of_targets - of_decoys > np.maximum(
        _LEAK_Z * np.sqrt(pooled * (1 - pooled) * (1 / wrong + 1 / decoys)), _LEAK_SHARE
    )
    is_lopsided = (of_targets >= _LEAK_RATIO * of_decoys) | (1 - of_decoys >= _LEAK_RATIO * (1 - of_targets))
    return bool(np.any(is_clear & is_lopsided))

"""RankBoost (Freund et al. 2003) with threshold weak learners."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from psmbench.support.errors import TooLittleData

_BINS = 48  # thresholds tried per feature, at its quantiles
_SHORTLIST = 20  # features that get a round after each scan of them all
_SHRINKAGE = 0.3
_PATIENCE = 100  # rounds without a better validation loss
_CELL_TOP = np.maximum.outer(np.arange(_BINS), np.arange(_BINS)).ravel()


@dataclass(frozen=True, eq=False)
class Pairs:
    """Rows of a feature matrix: `better[i]` should outscore `worse[i]`."""

    better: np.ndarray
    worse: np.ndarray

    def __len__(self) -> int:
        return len(self.better)

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(self.better[rows], self.worse[rows])

    def loss(self, scores: np.ndarray) -> float:
        """The logistic loss: a smooth count of the pairs in the wrong order, which no single pair can dominate."""
        return float(np.logaddexp(0, scores[self.worse] - scores[self.better]).mean())


@dataclass(frozen=True, eq=False)
class Stumps:
    """H(x) = sum over rules t of weight[t] * [x[feature[t]] > threshold[t]]."""

    feature: np.ndarray
    threshold: np.ndarray
    weight: np.ndarray

    def __call__(self, features: np.ndarray) -> np.ndarray:
        scores = np.zeros(len(features))
        for column in np.unique(self.feature):
            rules = np.flatnonzero(self.feature == column)
            rules = rules[np.argsort(self.threshold[rules], kind="stable")]
            steps = np.concatenate([[0.0], np.cumsum(self.weight[rules])])
            scores += steps[np.searchsorted(self.threshold[rules], features[:, column])]
        return scores

    @classmethod
    def mean(cls, models: Sequence[Self]) -> Self:
        """The model whose score is the mean of their scores."""
        feature, threshold, weight = (
            np.concatenate([getattr(model, name) for model in models]) for name in ("feature", "threshold", "weight")
        )
        return cls(feature, threshold, weight / len(models))

    def importances(self, names: Sequence[str]) -> dict[str, float]:
        """The summed size of the weights on each feature that was chosen, largest first."""
        totals = np.bincount(self.feature, np.abs(self.weight), minlength=len(names))
        return {names[column]: float(totals[column]) for column in np.argsort(-totals, kind="stable") if totals[column]}


def rank_boost(
    features: np.ndarray, train: Pairs, validation: Pairs, *, rounds: int, start: np.ndarray | None = None
) -> Stumps:
    """Minimise the mean of exp(H(worse) - H(better)) over `train`, and keep the rounds that do best on `validation`.

    A rule that orders the weight W+ of the pairs rightly and W- wrongly gets shrinkage * ln(W+ / W-) / 2, and is
    worth (sqrt(W+) - sqrt(W-))^2. Scanning every feature is the costly step, so one scan serves several rounds.
    The result is to be added to the scores `start`, if there are any.
    """
    thresholds = [_thresholds(column) for column in features.T]
    bins = [
        np.searchsorted(cuts, column).astype(np.uint16) for cuts, column in zip(thresholds, features.T, strict=True)
    ]
    cells = [column[train.better] * np.uint16(_BINS) + column[train.worse] for column in bins]
    scores = np.zeros(len(features)) if start is None else start.astype(np.float64)
    weights = np.exp(scores[train.worse] - scores[train.better])
    weights /= weights.sum()
    smoothing = 1 / len(np.unique(train.better))  # the weight of one example, so that no rule rests on a single one
    rules: list[tuple[int, float, float]] = []
    best_loss, best_count = validation.loss(scores), 0
    while len(rules) < min(rounds, best_count + _PATIENCE):
        gains = np.array([_best_rule(cell, weights, smoothing)[0] for cell in cells])
        if gains.max() < 1e-9:
            break
        enough = gains.max() / 8
        shortlist = np.argsort(-gains, kind="stable")[: min(_SHORTLIST, rounds - len(rules))]
        for column in shortlist[gains[shortlist] >= enough]:
            gain, cut, step = _best_rule(cells[column], weights, smoothing)
            if gain < enough:
                continue  # an earlier rule has done this feature's work
            steps = _SHRINKAGE * step * (np.arange(_BINS) > cut)
            scores += steps[bins[column]]
            weights *= np.exp(steps - steps[:, None]).ravel()[cells[column]]
            weights /= weights.sum()
            rules.append((column, thresholds[column][cut], _SHRINKAGE * step))
        if (loss := validation.loss(scores)) < best_loss:
            best_loss, best_count = loss, len(rules)
    kept = np.array(rules[:best_count]).reshape(-1, 3)
    return Stumps(kept[:, 0].astype(np.int64), kept[:, 1], kept[:, 2])


def bagged_rank_boost(
    features: np.ndarray, pairs: Pairs, third: np.ndarray, *, bags: int, rounds: int, start: np.ndarray | None = None
) -> Stumps:
    """The mean of up to three models, each stopped on another third of the rows; `third` is 0, 1 or 2 for each row."""
    used, renumbered = np.unique(np.concatenate([pairs.better, pairs.worse]), return_inverse=True)
    features, third, pairs = features[used], third[used], Pairs(*renumbered.reshape(2, -1))
    models = []
    for held_out in range(bags):
        ends = (third[pairs.better] == held_out).astype(int) + (third[pairs.worse] == held_out)
        train, validation = pairs.take(ends == 0), pairs.take(ends == 2)
        if not (len(train) and len(validation)):
            raise TooLittleData("too few pairs to hold some out for early stopping")
        models.append(
            rank_boost(features, train, validation, rounds=rounds, start=None if start is None else start[used])
        )
    return Stumps.mean(models)


def _thresholds(column: np.ndarray) -> np.ndarray:
    """Midway between neighbouring values, so that rounding cannot move a value across one."""
    values = np.sort(column).astype(np.float64)
    below = np.unique(values[np.linspace(0, len(values) - 1, _BINS + 1)[1:-1].astype(int)])
    above = np.searchsorted(values, below, side="right")
    if above[-1] == len(values):  # the largest value is common: cut just under it
        above[-1] = np.searchsorted(values, below[-1])
    above = np.unique(above[above > 0])
    return (values[above - 1] + values[above]) / 2


def _best_rule(cells: np.ndarray, weights: np.ndarray, smoothing: float) -> tuple[float, int, float]:
    """The gain, bin and weight of one feature's best threshold. A cell is a pair's (better bin, worse bin)."""
    table = np.bincount(cells, weights, minlength=_BINS**2)
    both_below = np.bincount(_CELL_TOP, table)
    table = table.reshape(_BINS, _BINS)
    right = np.cumsum(table.sum(axis=0) - both_below) + smoothing
    wrong = np.cumsum(table.sum(axis=1) - both_below) + smoothing
    gains = (np.sqrt(right) - np.sqrt(wrong)) ** 2
    cut = int(np.argmax(gains))
    return float(gains[cut]), cut, float(np.log(right[cut] / wrong[cut]) / 2)

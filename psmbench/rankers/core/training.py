"""Steps that the learning rankers share: a starting direction, confident targets and feature scaling."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from psmbench.confidence.qvalues import accepted_counts, merit_of
from psmbench.rankers.core.base import Model
from psmbench.rankers.core.candidates import Candidates
from psmbench.support.errors import NotConverged, TooLittleData

MIN_EXAMPLES = 15
SMALLER_STEPS = "try a lower learning_rate"
_TRAINING_FDRS = (0.01, 0.05, 0.1)
_LARGEST_Z = 10.0  # one wild value must not decide a fit


def merit(train: Candidates, is_decoy: np.ndarray, scores: np.ndarray) -> tuple[int, ...]:
    """The larger tuple is the better ranking."""
    winners = train.winners(scores)
    return merit_of(scores[winners], is_decoy[winners])


def best_feature(train: Candidates, is_decoy: np.ndarray) -> tuple[int, float]:
    """The column and sign that alone accept the most targets."""
    columns = np.ascontiguousarray(train.features.T)
    low, high = columns.min(axis=1, keepdims=True), columns.max(axis=1, keepdims=True)
    # Flags such as the charge columns cannot order a list, so they are tried only if nothing else varies.
    graded = np.flatnonzero(((columns > low) & (columns < high)).any(axis=1))
    tried = graded if len(graded) else np.flatnonzero(low < high)
    choices = [(int(column), sign) for column in tried for sign in (1.0, -1.0)] or [(0, 1.0)]
    return max(choices, key=lambda choice: merit(train, is_decoy, choice[1] * columns[choice[0]]))


def starting_scores(train: Candidates, is_decoy: np.ndarray) -> np.ndarray:
    """The best single feature, or the file's default direction if that does better."""
    column, sign = best_feature(train, is_decoy)
    starts = [sign * train.features[:, column]]
    if any(train.direction.get(name) for name in train.names):
        starts.append(train.features @ np.array([train.direction.get(name, 0.0) for name in train.names]))
    return max(starts, key=lambda scores: merit(train, is_decoy, scores))


def confident_targets(train: Candidates, is_decoy: np.ndarray, scores: np.ndarray, fdr: float = 0.01) -> np.ndarray:
    """Rows of the target winners at the training FDR, best first. It is loosened when too few pass.

    This FDR only picks examples, so it leaves out the +1. Reported q-values never use it.
    """
    winners = train.winners(scores)
    levels = (fdr, *(level for level in _TRAINING_FDRS if level > fdr))
    counts = accepted_counts(scores[winners], is_decoy[winners], levels, added_decoys=0)
    count = next((count for count in counts if count >= 4 * MIN_EXAMPLES), counts[-1])
    if count < MIN_EXAMPLES:
        raise TooLittleData(f"only {count} targets pass a training FDR of {levels[-1]:.0%}; {MIN_EXAMPLES} are needed")
    if is_decoy.sum() < MIN_EXAMPLES:
        raise TooLittleData(f"only {is_decoy.sum()} decoys to train on; {MIN_EXAMPLES} are needed")
    targets = winners[~is_decoy[winners]]
    return targets[np.argsort(-scores[targets], kind="stable")[:count]]


def require_progress(
    train: Candidates, is_decoy: np.ndarray, start: np.ndarray, scores: np.ndarray, rounds: int, remedy: str
) -> None:
    """Raise `NotConverged` if `scores` leave too few targets to learn from, where the ranking `start` had plenty."""

    def passing(ranking: np.ndarray) -> int:
        winners = train.winners(ranking)
        return accepted_counts(ranking[winners], is_decoy[winners], _TRAINING_FDRS[-1:], added_decoys=0)[0]

    if rounds and (now := passing(scores)) < MIN_EXAMPLES and (before := passing(start)) >= 4 * MIN_EXAMPLES:
        raise NotConverged(
            f"after round {rounds}, {now} training targets pass an FDR of {_TRAINING_FDRS[-1]:.0%}, against "
            f"{before:,} at the start; {remedy}"
        )


@dataclass(frozen=True, eq=False)
class Scaler:
    """Standardises features by the training set's means and deviations. A constant feature becomes zero."""

    mean: np.ndarray
    inverse_deviation: np.ndarray

    @classmethod
    def fit(cls, features: np.ndarray) -> Self:
        mean, deviation = features.mean(axis=0), features.std(axis=0)
        varies = deviation > 1e-9 * np.abs(mean)
        return cls(mean, varies / np.where(varies, deviation, 1.0))

    def __call__(self, features: np.ndarray) -> np.ndarray:
        scaled = ((features - self.mean) * self.inverse_deviation).astype(np.float32)
        return np.clip(scaled, -_LARGEST_Z, _LARGEST_Z, out=scaled)


def weighted_sum(features: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """`features @ weights`, giving equal rows equal scores wherever they lie, which BLAS does not promise."""
    return np.einsum("ij,j->i", features, weights)


def robust_deviation(errors: np.ndarray) -> float:
    """The standard deviation of errors around zero, judged from their median size."""
    return 1.4826 * float(np.median(np.abs(errors)))


def linear_model(names: tuple[str, ...], scaler: Scaler, weights: np.ndarray) -> Model:
    """The model that weighs standardised features."""
    details = {"weights": dict(zip(names, weights.tolist(), strict=True))}
    return Model(lambda candidates: weighted_sum(scaler(candidates.features), weights), details)

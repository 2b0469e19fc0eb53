"""IDPicker's PSM filter (Ma et al. 2009): score weights found at random, and thresholds by charge and termini."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pydantic import Field

from psmbench.confidence.qvalues import accepted_counts, q_values
from psmbench.rankers.core.base import Model, Ranker
from psmbench.rankers.core.candidates import Candidates
from psmbench.rankers.core.sequest_scores import charges_of, enzymatic_termini, has_sequest_scores, top_hits, xcorr_name
from psmbench.rankers.core.training import Scaler, best_feature, confident_targets, merit, weighted_sum

_LEAST_HITS = 100  # in a partition with weights and thresholds of its own
_TIE_BREAK = 1e-3  # the weight of the combined score, which orders the matches that share a q-value


@dataclass(frozen=True, eq=False)
class _Partition:
    """Weights, and the q-value that each combined score had in training."""

    weights: np.ndarray
    scores: np.ndarray  # ascending
    log_q: np.ndarray

    def score(self, scaled: np.ndarray) -> np.ndarray:
        combined = weighted_sum(scaled, self.weights)
        return _TIE_BREAK * combined - np.interp(combined, self.scores, self.log_q)


class IdPicker(Ranker):
    """A weighted sum of search scores, with weights and thresholds of its own for each charge and number of termini."""

    scores: tuple[str, ...] = ()  # to combine; by default XCorr and deltaCn, or else the three best single features
    trials: int = Field(50, ge=1)  # random weight vectors
    train_fdr: float = Field(0.05, gt=0, le=1)

    scores_are_comparable: ClassVar[bool] = True

    def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
        signs = self._signed_scores(train, is_decoy)

        def signed(candidates: Candidates) -> np.ndarray:
            return np.column_stack([sign * candidates.column(name) for name, sign in signs.items()])

        first = signed(train)[:, 0]
        confident_targets(train, is_decoy, first)  # raises if there is too little to learn from
        hits = top_hits(train, first)
        scaler = Scaler.fit(signed(train)[hits])
        scaled, labels, keys = scaler(signed(train)[hits]), is_decoy[hits], _partition_keys(train)[hits]
        trials = _weights_in_tenths(len(signs), self.trials, seed)
        overall = self._fit_partition(scaled, labels, trials)
        partitions = {
            key: self._fit_partition(scaled[keys == key], labels[keys == key], trials)
            for key in np.flatnonzero(np.bincount(keys) >= _LEAST_HITS).tolist()
        }

        def score(candidates: Candidates) -> np.ndarray:
            columns, keys = signed(candidates), _partition_keys(candidates)
            scaled = scaler(columns)
            scores = overall.score(scaled)
            for key, partition in partitions.items():
                scores[keys == key] = partition.score(scaled[keys == key])
            top = top_hits(candidates, columns[:, 0])
            return np.where(np.isin(np.arange(len(scores)), top), scores, -1.0)

        weights = {
            f"charge {key // 3}, {key % 3} termini": dict(zip(signs, partition.weights.tolist(), strict=True))
            for key, partition in partitions.items()
        }
        return Model(score, {"signs": signs, "partitions": weights})

    def _signed_scores(self, train: Candidates, is_decoy: np.ndarray) -> dict[str, float]:
        """The scores to combine, the search's own first, each with the sign that makes higher better."""
        if not self.scores and has_sequest_scores(train):
            return {xcorr_name(train): 1.0, "delta_cn": 1.0}
        best = {
            name: max((merit(train, is_decoy, sign * train.column(name)), sign) for sign in (1.0, -1.0))
            for name in self.scores or train.names
        }
        leader = train.names[best_feature(train, is_decoy)[0]]
        names = self.scores or sorted(best, key=lambda name: (name == leader, best[name][0]), reverse=True)[:3]
        return {name: best[name][1] for name in names}

    def _fit_partition(self, scaled: np.ndarray, is_decoy: np.ndarray, trials: np.ndarray) -> _Partition:
        levels = (self.train_fdr, 0.2, 0.5)
        weights = max(trials, key=lambda weights: accepted_counts(weighted_sum(scaled, weights), is_decoy, levels))
        combined = weighted_sum(scaled, weights)
        order = np.argsort(combined)
        return _Partition(weights, combined[order], np.log(q_values(combined, is_decoy))[order])


def _partition_keys(candidates: Candidates) -> np.ndarray:
    return 3 * charges_of(candidates) + enzymatic_termini(candidates)


def _weights_in_tenths(scores: int, trials: int, seed: int) -> np.ndarray:
    """Distinct vectors of tenths that sum to one: each score alone, and `trials` drawn evenly from all the others."""
    random = np.random.default_rng(seed)
    drawn = random.multinomial(10, random.dirichlet(np.ones(scores), trials))
    return np.unique(np.vstack([10 * np.eye(scores), drawn]), axis=0)[::-1] / 10

"""RankBoost rescoring of database search results, after Frank 2009."""

from itertools import pairwise

import numpy as np
from pydantic import Field

from psmbench.learners.boosting import Pairs, Stumps, bagged_rank_boost
from psmbench.rankers.core.base import Model, Ranker
from psmbench.rankers.core.candidates import Candidates
from psmbench.rankers.core.training import MIN_EXAMPLES, Scaler, confident_targets, starting_scores, weighted_sum
from psmbench.rankers.percolator import Percolator
from psmbench.rankers.spectrum_families import SpectrumFamilies
from psmbench.support.hashing import hash_rows
from psmbench.tables.psms import merge_isoleucine

_PAIRS_PER_EXAMPLE = 30
_MOST_PAIRS = 60_000


class _Boosting(Ranker):
    rounds: int = Field(400, ge=1)  # at most; early stopping usually ends sooner
    same_spectrum_share: float = Field(0.2, ge=0, le=1)  # of the pairs; the rest set a target against any decoy
    train_fdr: float = Field(0.01, gt=0, le=1)
    bags: int = Field(3, ge=1, le=3)  # models averaged, each stopped on another third of the training set
    partition_size: int = Field(1500, ge=50)  # confident targets that a charge or mass range needs for its own model

    def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
        # Examples picked by one feature would teach a booster only that feature's threshold, so an SVM picks them.
        scaled = Scaler.fit(train.features)(train.features)
        svm = Percolator.parse({"iterations": 3}).iterate(train, scaled, is_decoy, starting_scores(train, is_decoy))
        ranking = weighted_sum(scaled, svm)
        examples = confident_targets(train, is_decoy, ranking, self.train_fdr)
        peptide = hash_rows(merge_isoleucine(train.info["sequence"]), seed=seed)
        spectrum = np.unique(train.spectrum, return_inverse=True)[1]
        third = (peptide[train.winners(ranking)] % np.uint64(3)).astype(np.int64)[spectrum]
        pairs = self._draw_pairs(train, is_decoy, ranking, examples, peptide, np.random.default_rng(seed))

        shared = bagged_rank_boost(train.features, pairs, third, bags=self.bags, rounds=self.rounds)
        start = shared(train.features)
        own: dict[_Partition, Stumps] = {}
        for partition in _partitions(train, examples, self.partition_size):
            # Rows outside pass no threshold, so pairs that cross the border keep all partitions on one scale.
            inside = _is_inside(train, partition)
            features = np.where(inside[:, None], train.features, -np.inf)
            touching = pairs.take(inside[pairs.better] | inside[pairs.worse])
            own[partition] = bagged_rank_boost(features, touching, third, bags=1, rounds=self.rounds // 4, start=start)

        def score(candidates: Candidates) -> np.ndarray:
            scores = shared(candidates.features)
            for partition, stumps in own.items():
                inside = _is_inside(candidates, partition)
                scores[inside] += stumps(candidates.features[inside])
            return scores

        details = {
            "rounds": len(shared.weight) // self.bags,
            "importances": shared.importances(train.names),
            "partitions": [[*partition, len(stumps.weight)] for partition, stumps in own.items()],
        }
        return Model(score, details)

    def _draw_pairs(
        self,
        train: Candidates,
        is_decoy: np.ndarray,
        ranking: np.ndarray,
        examples: np.ndarray,
        peptide: np.ndarray,
        random: np.random.Generator,
    ) -> Pairs:
        count = min(max(_PAIRS_PER_EXAMPLE * len(examples), 10_000), _MOST_PAIRS)
        example_of = np.full(train.spectrum[-1] + 1, -1)
        example_of[train.spectrum[examples]] = examples
        example = example_of[train.spectrum]
        rivals = np.flatnonzero((example >= 0) & (peptide != peptide[example]))
        same = random.choice(rivals, round(count * self.same_spectrum_share)) if len(rivals) else rivals

        winners = train.winners(ranking)
        decoys = winners[is_decoy[winners]]
        decoys = decoys if len(decoys) >= MIN_EXAMPLES else np.flatnonzero(is_decoy)
        decoys = decoys[np.argsort(-ranking[decoys], kind="stable")]
        # The best decoys decide where the FDR threshold falls, so they are drawn most often.
        worse = decoys[(random.random(count - len(same)) ** 2 * len(decoys)).astype(np.int64)]
        return Pairs(np.append(example[same], random.choice(examples, len(worse))), np.append(same, worse))


class RankBoost(SpectrumFamilies, _Boosting):
    """Boosted thresholds, trained on pairs of PSMs; given spectra, with five more families of features."""


_Partition = tuple[int, float, float]  # charge (4 stands for any above 3), lowest mass, highest mass


def _charge_and_mass(candidates: Candidates) -> tuple[np.ndarray, np.ndarray]:
    info = candidates.info
    mass = info["exp_mass"].to_numpy(dtype=np.float64) if "exp_mass" in info else np.zeros(len(info))
    return np.minimum(info["charge"].to_numpy(dtype=np.int64), 4), np.nan_to_num(mass).clip(0, 1e6)


def _is_inside(candidates: Candidates, partition: _Partition) -> np.ndarray:
    charge, mass = _charge_and_mass(candidates)
    return (charge == partition[0]) & (mass >= partition[1]) & (mass < partition[2])


def _partitions(train: Candidates, examples: np.ndarray, size: int) -> list[_Partition]:
    """Each charge with `size` examples, cut into up to five mass ranges with that many each; none if that is all."""
    charge, mass = (values[examples] for values in _charge_and_mass(train))
    partitions: list[_Partition] = []
    for value in np.unique(charge).tolist():
        if ranges := min(int((charge == value).sum()) // size, 5):
            cuts = np.quantile(mass[charge == value], np.arange(1, ranges) / ranges)
            edges = np.unique([0.0, *cuts, 2e6]).tolist()
            partitions += [(value, low, high) for low, high in pairwise(edges)]
    return partitions if len(partitions) > 1 else []

"""Q-ranker: a small network, trained ever closer to the top of the list."""

import numpy as np
from pydantic import Field

from psmbench.learners.tanh_network import initial_network, network_score
from psmbench.rankers.core.base import Model, Ranker
from psmbench.rankers.core.candidates import Candidates
from psmbench.rankers.core.pairwise import PairwiseTrainer, apply_score
from psmbench.rankers.core.training import SMALLER_STEPS, Scaler, require_progress, starting_scores


class QRanker(Ranker):
    """A small network trained on pairs from the top of the list."""

    hidden_units: int = Field(3, ge=1)
    train_fdrs: tuple[float, ...] = Field((0.1, 0.07, 0.04, 0.01), min_length=1)  # one round down to each
    learning_rate: float = Field(0.05, gt=0)
    weight_decay: float = Field(2e-4, ge=0)

    def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
        scaler = Scaler.fit(train.features)
        trainer = PairwiseTrainer(network_score, train, scaler(train.features), is_decoy, seed)
        network = initial_network(len(train.names), self.hidden_units, seed)
        ranking = start = starting_scores(train, is_decoy)
        for done, fdr in enumerate(self.train_fdrs):
            require_progress(train, is_decoy, start, ranking, done, SMALLER_STEPS)
            network = trainer.descend(network, ranking, fdr=fdr, rate=self.learning_rate, decay=self.weight_decay)
            ranking = trainer.scores(network)
        return Model(lambda candidates: apply_score(network_score, network, scaler(candidates.features)))

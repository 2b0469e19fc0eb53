"""The linear ranker of Spivak et al. (2012): every target should outscore every decoy."""

import jax
import numpy as np
from pydantic import Field

from psmbench.rankers.core.base import Model, Ranker
from psmbench.rankers.core.candidates import Candidates
from psmbench.rankers.core.pairwise import PairwiseTrainer
from psmbench.rankers.core.training import SMALLER_STEPS, Scaler, linear_model, require_progress, starting_scores


def _linear_score(weights: jax.Array, features: jax.Array) -> jax.Array:
    return features @ weights


class Linear(Ranker):
    """A linear model trained with a pairwise ranking loss."""

    rounds: int = Field(3, ge=1)  # competition is held again before each
    train_fdr: float | None = Field(0.02, gt=0, le=1)  # None pairs every target with every decoy
    learning_rate: float = Field(0.2, gt=0)
    weight_decay: float = Field(1e-5, ge=0)

    def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
        scaler = Scaler.fit(train.features)
        trainer = PairwiseTrainer(_linear_score, train, scaler(train.features), is_decoy, seed)
        weights = np.zeros(len(train.names), dtype=np.float32)
        ranking = start = starting_scores(train, is_decoy)
        for done in range(self.rounds):
            require_progress(train, is_decoy, start, ranking, done, SMALLER_STEPS)
            weights = trainer.descend(
                weights, ranking, fdr=self.train_fdr, rate=self.learning_rate, decay=self.weight_decay
            )
            ranking = trainer.scores(weights)
        return linear_model(train.names, scaler, np.asarray(weights))

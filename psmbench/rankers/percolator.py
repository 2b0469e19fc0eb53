"""Percolator's algorithm: an SVM retrained on the targets that its last round was sure of."""

import numpy as np
from pydantic import Field

from psmbench.learners.svm import SvmProblem
from psmbench.rankers.core.base import Model, Ranker
from psmbench.rankers.core.candidates import Candidates
from psmbench.rankers.core.training import Scaler, confident_targets, linear_model, starting_scores, weighted_sum


class Percolator(Ranker):
    """An iterated, semi-supervised linear SVM."""

    iterations: int = Field(5, ge=1)
    train_fdr: float = Field(0.01, gt=0, le=1)
    cost: float = Field(0.1, gt=0)  # of a misplaced target
    decoy_weight: float = Field(3.0, gt=0)  # how many times as much a misplaced decoy costs

    def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
        scaler = Scaler.fit(train.features)
        weights = self.iterate(train, scaler(train.features), is_decoy, starting_scores(train, is_decoy))
        return linear_model(train.names, scaler, weights)

    def iterate(self, train: Candidates, scaled: np.ndarray, is_decoy: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """Weights for the columns of `scaled`, starting from the ranking `scores`."""
        problem = SvmProblem(scaled, is_decoy)
        for _ in range(self.iterations):
            costs = is_decoy * (self.cost * self.decoy_weight)
            costs[confident_targets(train, is_decoy, scores, self.train_fdr)] = self.cost
            weights = problem.solve(costs)
            scores = weighted_sum(scaled, weights)
        return weights

"""Rounds of gradient descent for a user's score function, and the check that they led somewhere."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from pydantic import Field

from psmbench.rankers.core.base import Ranker
from psmbench.rankers.core.candidates import Candidates
from psmbench.rankers.core.training import SMALLER_STEPS, require_progress, starting_scores
from psmbench.support.errors import InputError, NotConverged

_REMEDY = f"{SMALLER_STEPS}, or smaller starting weights"


@dataclass(frozen=True, eq=False)
class Descent:
    """One score function on one training set."""

    step: Callable[[Any, np.ndarray], Any]  # (weights, the ranking that picks the examples) -> better weights
    scores: Callable[[Any], np.ndarray]  # of the training set


class DescendingRanker(Ranker):
    """A ranker whose weights psmbench trains with the pairwise loss."""

    rounds: int = Field(3, ge=1)
    train_fdr: float | None = Field(0.05, gt=0, le=1)
    learning_rate: float = Field(0.05, gt=0)
    weight_decay: float = Field(2e-4, ge=0)

    def _trained(
        self, descent: Descent, weights: Any, train: Candidates, is_decoy: np.ndarray
    ) -> tuple[Any, np.ndarray]:
        """The weights after the last round, and their scores. The first round's examples are the best feature's."""
        ranking = start = starting_scores(train, is_decoy)
        for number in range(1, self.rounds + 1):
            weights = descent.step(weights, ranking)
            ranking = descent.scores(weights)
            if not all(np.isfinite(values).all() for values in (ranking, *jax.tree.leaves(weights))):
                raise NotConverged(
                    f"weights or scores became NaN or infinite in round {number}; look for a root or a logarithm of "
                    f"zero, or {_REMEDY}"
                )
            require_progress(train, is_decoy, start, ranking, number, _REMEDY)
        return weights, ranking


def require_one_score_each(score: Callable[[Any, Any], Any], weights: Any, inputs: Any, source: str) -> None:
    """Before training, where another shape would be broadcast into a loss that means nothing."""
    psms = len(jax.tree.leaves(inputs)[0])
    if (shape := getattr(jax.eval_shape(score, weights, inputs), "shape", None)) != (psms,):
        raise InputError(f"{source} returned scores of shape {shape} for {psms} PSMs; it must return one for each")

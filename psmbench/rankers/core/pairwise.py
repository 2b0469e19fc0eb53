"""Gradient descent on a ranking loss over (target, decoy) pairs, for any JAX score function."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from psmbench.rankers.core.candidates import Candidates
from psmbench.rankers.core.training import MIN_EXAMPLES, confident_targets
from psmbench.support.compute import pad_rows, padded_size

ScoreFunction = Callable[[Any, jax.Array], jax.Array]  # (parameters, [rows, features]) -> [rows]

_STEPS = 150
_BATCH = 128  # targets and decoys drawn per step; every target is paired with every decoy


class PairwiseTrainer:
    """Minimises mean(sigmoid(f(decoy) - f(target))) + decay * |parameters|^2 over sampled pairs.

    The loss is bounded, so the many wrong targets, which no score can lift above the decoys, pull on it little.
    """

    def __init__(self, score: ScoreFunction, train: Candidates, scaled: np.ndarray, is_decoy: np.ndarray, seed: int):
        self._score, self._train, self._is_decoy = score, train, is_decoy
        self._features = _on_device(scaled)
        self._random = np.random.default_rng(seed)

    def scores(self, parameters: Any) -> np.ndarray:
        return np.asarray(_apply(self._score, parameters, self._features))[: len(self._train)]

    def descend(self, parameters: Any, ranking: np.ndarray, *, fdr: float | None, rate: float, decay: float) -> Any:
        """One round on the winners under `ranking`: all of them, or the top of the list, down to `fdr`."""
        winners = self._train.winners(ranking)
        confident = confident_targets(self._train, self._is_decoy, ranking, fdr or 0.01)
        targets = confident if fdr else winners[~self._is_decoy[winners]]
        decoys = winners[self._is_decoy[winners]]
        if len(decoys) < MIN_EXAMPLES:
            decoys = np.flatnonzero(self._is_decoy)
        if fdr:  # the decoys that compete with those targets: as many, from the top
            decoys = decoys[np.argsort(-ranking[decoys], kind="stable")[: len(targets)]]
        draws = [self._random.choice(rows, (_STEPS, _BATCH)).astype(np.int32) for rows in (targets, decoys)]
        return _descend(self._score, parameters, self._features, *draws, rate, decay)


def apply_score(score: ScoreFunction, parameters: Any, scaled: np.ndarray) -> np.ndarray:
    """`score(parameters, scaled)`, compiled for a few padded shapes."""
    return np.asarray(_apply(score, parameters, _on_device(scaled)))[: len(scaled)]


def _on_device(scaled: np.ndarray) -> jax.Array:
    return jnp.asarray(pad_rows(scaled, padded_size(len(scaled), minimum=2048)))


@partial(jax.jit, static_argnums=0)
def _apply(score: ScoreFunction, parameters: Any, features: jax.Array) -> jax.Array:
    return score(parameters, features)


@partial(jax.jit, static_argnums=0)
def _descend(
    score: ScoreFunction,
    parameters: Any,
    features: jax.Array,
    targets: jax.Array,
    decoys: jax.Array,
    rate: float,
    decay: float,
) -> Any:
    optimiser = optax.adam(lambda step: rate * (1 - step / _STEPS))

    def loss(parameters: Any, target_rows: jax.Array, decoy_rows: jax.Array) -> jax.Array:
        gaps = score(parameters, features[target_rows])[:, None] - score(parameters, features[decoy_rows])
        return jax.nn.sigmoid(-gaps).mean() + decay * sum((leaf**2).sum() for leaf in jax.tree.leaves(parameters))

    def step(state: tuple, rows: tuple) -> tuple:
        parameters, moments = state
        updates, moments = optimiser.update(jax.grad(loss)(parameters, *rows), moments)
        return (optax.apply_updates(parameters, updates), moments), None

    return jax.lax.scan(step, (parameters, optimiser.init(parameters)), (targets, decoys))[0][0]

"""Gradient descent on a ranking loss over (target, decoy) pairs, for any JAX score function."""

from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from psmbench.rankers.core.candidates import Candidates
from psmbench.rankers.core.training import MIN_EXAMPLES, confident_targets
from psmbench.support.compute import pad_rows, padded_size

ScoreFunction = Callable[[Any, Any], jax.Array]  # (parameters, [rows, features] or a pytree with rows first) -> [rows]

_STEPS = 150
_BATCH = 128  # targets and decoys drawn per step; every target is paired with every decoy


class Pairs:
    """Draws the targets and the decoys of each step of a round.

    `broad` takes half the decoys from the whole list. A model that has met only the best ones may put the others
    anywhere, the top included.
    """

    def __init__(
        self,
        train: Candidates,
        is_decoy: np.ndarray,
        seed: int,
        steps: int = _STEPS,
        batch: int = _BATCH,
        *,
        broad: bool,
    ) -> None:
        self._train, self._is_decoy, self._shape, self._broad = train, is_decoy, (steps, batch), broad
        self._random = np.random.default_rng(seed)

    def draw(self, ranking: np.ndarray, fdr: float | None) -> tuple[np.ndarray, np.ndarray]:
        """`[steps, batch]` rows of each, of the winners under `ranking`: all, or the top of the list down to `fdr`."""
        winners = self._train.winners(ranking)
        confident = confident_targets(self._train, self._is_decoy, ranking, fdr or 0.01)
        targets = confident if fdr else winners[~self._is_decoy[winners]]
        decoys = rivals = winners[self._is_decoy[winners]]
        if len(decoys) < MIN_EXAMPLES:
            decoys = rivals = np.flatnonzero(self._is_decoy)
        if fdr:  # the decoys that compete with those targets: as many, from the top
            rivals = decoys[np.argsort(-ranking[decoys], kind="stable")[: len(targets)]]
        good, bad = (self._random.choice(rows, self._shape).astype(np.int32) for rows in (targets, rivals))
        if self._broad:
            bad[:, 1::2] = self._random.choice(decoys, bad[:, 1::2].shape)
        return good, bad


class PairwiseTrainer:
    """Trains a function of the features with `descend_on_pairs`."""

    def __init__(
        self,
        score: ScoreFunction,
        train: Candidates,
        scaled: np.ndarray,
        is_decoy: np.ndarray,
        seed: int,
        *,
        broad: bool = False,
    ):
        self._score, self._rows, self._features = score, len(train), _on_device(scaled)
        self._pairs = Pairs(train, is_decoy, seed, broad=broad)

    def scores(self, parameters: Any) -> np.ndarray:
        return np.asarray(compiled_score(self._score, parameters, self._features))[: self._rows]

    def descend(self, parameters: Any, ranking: np.ndarray, *, fdr: float | None, rate: float, decay: float) -> Any:
        """One round on the examples that `ranking` gives."""
        return descend_on_pairs(self._score, parameters, self._features, *self._pairs.draw(ranking, fdr), rate, decay)


def apply_score(score: ScoreFunction, parameters: Any, scaled: np.ndarray) -> np.ndarray:
    """`score(parameters, scaled)`, compiled for a few padded shapes."""
    return np.asarray(compiled_score(score, parameters, _on_device(scaled)))[: len(scaled)]


def _on_device(scaled: np.ndarray) -> jax.Array:
    return jnp.asarray(pad_rows(scaled, padded_size(len(scaled), minimum=2048)))


@partial(jax.jit, static_argnums=0)
def compiled_score(score: ScoreFunction, parameters: Any, inputs: Any) -> jax.Array:
    return score(parameters, inputs)


@partial(jax.jit, static_argnums=0)
def descend_on_pairs(
    score: ScoreFunction,
    parameters: Any,
    inputs: Any,
    targets: jax.Array,
    decoys: jax.Array,
    rate: float,
    decay: float,
    frame: tuple[Any, Any] | None = None,
) -> Any:
    """Minimises mean(sigmoid(f(decoy) - f(target))) + decay * |parameters|^2, a step for each row of `targets`.

    The loss is bounded, so the many wrong targets, which no score can lift above the decoys, pull on it little.
    With a `frame` of (origin, unit), steps and decay are of (parameters - origin) / unit.
    """
    optimiser = optax.adam(lambda step: rate * (1 - step / len(targets)))

    def outer(inner: Any) -> Any:
        return jax.tree.map(lambda value, origin, unit: origin + unit * value, inner, *frame) if frame else inner

    def loss(inner: Any, target_rows: jax.Array, decoy_rows: jax.Array) -> jax.Array:
        good, bad = (score(outer(inner), jax.tree.map(itemgetter(rows), inputs)) for rows in (target_rows, decoy_rows))
        gaps = good[:, None] - bad
        return jax.nn.sigmoid(-gaps).mean() + decay * sum((leaf**2).sum() for leaf in jax.tree.leaves(inner))

    def step(state: tuple, rows: tuple) -> tuple:
        inner, moments = state
        updates, moments = optimiser.update(jax.grad(loss)(inner, *rows), moments)
        return (optax.apply_updates(inner, updates), moments), None

    if frame:
        parameters = jax.tree.map(lambda value, origin, unit: (value - origin) / unit, parameters, *frame)
    return outer(jax.lax.scan(step, (parameters, optimiser.init(parameters)), (targets, decoys))[0][0])

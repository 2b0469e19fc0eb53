"""Small networks over ions, and the loops that train and apply them.

Ions run along the last axis, so that the compiler puts them in vector lanes.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from psmbench.search.xcorr.kernels import kernel

Layers = dict[str, jax.Array]

_IONS_PER_CALL = 4160


def initial_layers(inputs: int, hidden: int, outputs: int, seed: int) -> Layers:
    """The output starts at zero, so an untrained network says nothing."""
    arrays = {
        "first": np.random.default_rng(seed).normal(0, 0.2, (hidden, inputs)),
        "first_bias": np.zeros((hidden, 1)),
        "second": np.zeros((outputs, hidden)),
        "bias": np.zeros((outputs, 1)),
    }
    return {name: jnp.asarray(array, dtype=jnp.float32) for name, array in arrays.items()}


def forward(layers: Layers, inputs: jax.Array) -> jax.Array:
    return layers["second"] @ jax.nn.relu(layers["first"] @ inputs + layers["first_bias"]) + layers["bias"]


def one_hot(values: jax.Array, size: int) -> jax.Array:
    """`[size, ions]`."""
    return (values.astype(jnp.int32) == np.arange(size, dtype=np.int32)[:, None]).astype(jnp.float32)


def encode(kinds: Sequence[jax.Array], sizes: Sequence[int], numbers: jax.Array) -> jax.Array:
    """`[sum(sizes) + numbers, ions]`: each kind one-hot, then the numbers."""
    return jnp.concatenate([*map(one_hot, kinds, sizes), numbers.astype(jnp.float32)])


def batches_of(columns: Sequence[np.ndarray], rows: np.ndarray) -> list[np.ndarray]:
    """Each column at `[steps, ions]` rows, with the steps first."""
    return [np.moveaxis(column.take(rows, axis=-1), -2, 0) for column in columns]


@partial(kernel, static_argnames=("loss", "rate", "decay"))
def train(layers: Any, batches: Any, *, loss: Callable[..., jax.Array], rate: float, decay: float) -> Any:
    """One AdamW step on `loss(layers, batch)` for each leading row of `batches`."""
    steps = len(jax.tree.leaves(batches)[0])
    optimiser = optax.adamw(optax.cosine_decay_schedule(rate, steps), b2=0.99, weight_decay=decay)

    def step(state: tuple, batch: Any) -> tuple:
        layers, moments = state
        updates, moments = optimiser.update(jax.grad(loss)(layers, batch), moments, layers)
        return (optax.apply_updates(layers, updates), moments), None

    return jax.lax.scan(step, (layers, optimiser.init(layers)), batches)[0][0]


def sum_over_ions(
    function: Callable[..., Sequence[jax.Array]],
    parameters: Any,
    columns: Sequence[np.ndarray],
    psm: np.ndarray,
    psms: int,
) -> np.ndarray:
    """`[outputs, psms]`: `function(parameters, columns)`, added up by the ascending `psm` of each ion."""
    sums = None
    for start in range(0, max(len(psm), 1), _IONS_PER_CALL):
        owner = psm[start : start + _IONS_PER_CALL]
        chunk = [column[..., start : start + _IONS_PER_CALL] for column in columns]
        if missing := _IONS_PER_CALL - len(owner):
            chunk = [np.pad(column, [(0, 0)] * (column.ndim - 1) + [(0, missing)]) for column in chunk]
        values = np.array(_apply(function, parameters, chunk))[:, : len(owner)]
        sums = np.zeros((len(values), psms)) if sums is None else sums
        firsts = np.flatnonzero(np.diff(owner, prepend=-1))
        sums[:, owner[firsts]] += np.add.reduceat(values, firsts, axis=1, dtype=np.float64)
    return np.asarray(sums)


@partial(kernel, static_argnums=0)
def _apply(function: Callable[..., Sequence[jax.Array]], parameters: Any, columns: list[jax.Array]) -> jax.Array:
    return jnp.stack(list(function(parameters, columns)))

"""The two-layer network of Q-ranker and Barista."""

import jax
import jax.numpy as jnp
import numpy as np

Network = dict[str, np.ndarray]


def initial_network(inputs: int, hidden_units: int, seed: int) -> Network:
    """Small random weights, so that training starts where tanh is nearly linear."""
    random = np.random.default_rng(seed)
    shapes = {"hidden": (inputs, hidden_units), "hidden_bias": (hidden_units,), "output": (hidden_units,)}
    return {name: random.normal(0, 0.1, shape).astype(np.float32) for name, shape in shapes.items()}


def network_score(network: Network, features: jax.Array) -> jax.Array:
    """`[rows]`: sum over hidden units k of output_k * tanh(hidden_k . x + hidden_bias_k)."""
    return jnp.tanh(features @ network["hidden"] + network["hidden_bias"]) @ network["output"]

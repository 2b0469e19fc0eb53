"""Barista's three score functions, and gradient descent on the hinge loss at any of their levels."""

from functools import partial
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

from psmbench.learners.tanh_network import Network, initial_network, network_score
from psmbench.support.compute import pad_rows, padded_size

Level = Literal["protein", "peptide", "psm"]

_FOOT = 2.0


class Descent(NamedTuple):
    """The settings of training, as `Barista` names them."""

    hidden_units: int
    decoy_weight: float
    steps: int
    learning_rate: float
    weight_decay: float


class TrainingGraph(NamedTuple):
    """PSMs, peptides and proteins, each numbered from 0. A label is 1 for a target and -1 for a decoy."""

    features: np.ndarray  # [psms, features], standardised
    peptide_of_psm: np.ndarray  # ascending
    peptide_labels: np.ndarray
    link_protein: np.ndarray  # ascending
    link_peptide: np.ndarray
    protein_labels: np.ndarray
    protein_factors: np.ndarray  # 1 / N^alpha


def psm_score(network: Network, features: jax.Array) -> jax.Array:
    """f, eq. 2."""
    return network_score(network, features) + network["bias"]


def hinge_loss(network: Network, graph: TrainingGraph, level: Level, decoy_weight: float) -> jax.Array:
    """The mean of max(0, 1 - label * score) over PSMs, peptides (eq. 4) or proteins (eq. 5). Padding has label 0."""
    scores, labels = psm_score(network, jnp.asarray(graph.features)), jnp.asarray(graph.peptide_labels)
    if level == "psm":
        labels = labels[graph.peptide_of_psm]
    else:
        best = jax.ops.segment_max(scores, graph.peptide_of_psm, len(labels), indices_are_sorted=True)
        scores = jnp.where(labels != 0, best, 0)
    if level == "protein":
        labels = jnp.asarray(graph.protein_labels)
        sums = jax.ops.segment_sum(scores[graph.link_peptide], graph.link_protein, len(labels), indices_are_sorted=True)
        scores = sums * graph.protein_factors
    weights = jnp.where(labels < 0, decoy_weight, labels)
    return (weights * jax.nn.relu(1 - labels * scores)).sum() / weights.sum()


def train_network(graph: TrainingGraph, level: Level, descent: Descent, seed: int) -> Network:
    network = initial_network(graph.features.shape[1], descent.hidden_units, seed)
    # A typical PSM is wrong. It starts on the flat foot of every unit, scoring 0, where it adds no noise to a sum.
    network["hidden_bias"] -= _FOOT
    network["output"] = np.abs(network["output"]) + 1 / descent.hidden_units
    network["bias"] = np.asarray(network["output"].sum() * np.tanh(_FOOT), dtype=np.float32)
    return _descend(network, _padded(graph), level, descent)


def _padded(graph: TrainingGraph) -> TrainingGraph:
    """Folds of nearly one size then share a compiled shape. Spare PSMs and links point at a spare, unlabelled node."""
    psms, peptides, links, proteins = (
        padded_size(len(array) + 1, minimum=1024)
        for array in (graph.features, graph.peptide_labels, graph.link_protein, graph.protein_labels)
    )
    return TrainingGraph(
        pad_rows(graph.features, psms),
        pad_rows(graph.peptide_of_psm.astype(np.int32), psms, peptides - 1),
        pad_rows(graph.peptide_labels.astype(np.float32), peptides),
        pad_rows(graph.link_protein.astype(np.int32), links, proteins - 1),
        pad_rows(graph.link_peptide.astype(np.int32), links, peptides - 1),
        pad_rows(graph.protein_labels.astype(np.float32), proteins),
        pad_rows(graph.protein_factors.astype(np.float32), proteins),
    )


@partial(jax.jit, static_argnums=(2, 3))
def _descend(network: Network, graph: TrainingGraph, level: Level, descent: Descent) -> Network:
    optimiser = optax.adam(lambda step: descent.learning_rate * (1 - step / descent.steps))

    def loss(network: Network) -> jax.Array:
        size = (network["hidden"] ** 2).sum() + (network["output"] ** 2).sum()
        return hinge_loss(network, graph, level, descent.decoy_weight) + descent.weight_decay * size

    def step(state: tuple, _: None) -> tuple:
        network, moments = state
        updates, moments = optimiser.update(jax.grad(loss)(network), moments)
        return (optax.apply_updates(network, updates), moments), None

    return jax.lax.scan(step, (network, optimiser.init(network)), length=descent.steps)[0][0]

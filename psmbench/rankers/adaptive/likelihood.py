"""How much likelier each ion's evidence is if the match is right than if it is wrong.

One network learns what confident matches show at an ion: the level of its peak, that peak's mass error, and the
isotope and loss peaks beside it. A second learns the same of decoys. Both model the spectrum given the peptide, so
neither can learn what a target's sequence looks like.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np

from psmbench.rankers.adaptive import ion_network
from psmbench.rankers.adaptive.ion_network import sum_over_ions
from psmbench.spectrum_features.ions.peaks import LEVELS
from psmbench.spectrum_features.ions.rows import COMPANIONS, KINDS, NUMBERS, IonRows

_ERROR_EDGES = np.array([0.07, 0.15, 0.25, 0.4, 0.65], dtype=np.float32)  # in tolerances
_HEADS = {"level": LEVELS, **COMPANIONS, "error": len(_ERROR_EDGES) + 1}
_STARTS = np.cumsum([0, *_HEADS.values()])
_FOLLOWS_LEVEL = (np.arange(_STARTS[-1]) >= LEVELS)[:, None]  # every head but the level's own may know the level
_SIZES = (*KINDS.values(), LEVELS + 1)
LOG_RATIOS = ("intensity:found", "intensity:missing", "isotopes", "losses", "fragment-error")  # these add up
_HIDDEN, _STEPS, _BATCH = 32, 300, 1024


def _columns(ions: IonRows) -> list[np.ndarray]:
    return [ions.kinds, ions.previous_level, ions.numbers, ions.level, ions.companions, ions.error, ions.share]


def _log_probabilities(models: list[dict], drift: jax.Array, columns: list[jax.Array]) -> list[tuple[list, list]]:
    """For each model: by head, the log probability of what was seen; and the probability of each level."""
    kinds, previous_level, numbers, level, companions, error, _ = columns
    inputs = ion_network.encode([*kinds, previous_level], _SIZES, numbers)
    # What lies beside a peak depends on how tall that peak is, and on its charge.
    given = ion_network.one_hot(level * 2 + (kinds[0] >= 2), 2 * LEVELS)
    error = jnp.abs(error - (drift[0] * numbers[0] + drift[1]))
    outcomes = [level, *companions, sum(error > edge for edge in _ERROR_EDGES)]
    results = []
    for model in models:
        logits = ion_network.forward(model["layers"], inputs) + (model["given_level"] * _FOLLOWS_LEVEL) @ given
        # Rows and sums rather than a softmax over an axis: far faster for a few classes and many ions.
        odds = list(jax.lax.optimization_barrier(jnp.exp(jnp.clip(logits, -20, 20))))
        heads = [odds[start:stop] for start, stop in pairwise(_STARTS)]
        seen = [
            jnp.log(sum(jnp.where(outcome == k, row, 0) for k, row in enumerate(head)) / sum(head))
            for head, outcome in zip(heads, outcomes, strict=True)
        ]
        seen[-1] *= level > 0
        results.append((seen, [row / sum(heads[0]) for row in heads[0]]))
    return results


def _loss(model: dict, batch: tuple) -> jax.Array:
    ((seen, _),) = _log_probabilities([model], *batch)
    return -jnp.mean(sum(seen))


def _evidence(parameters: tuple, columns: list[jax.Array]) -> list[Any]:
    models, drift = parameters
    (right, levels), (wrong, _) = _log_probabilities(models, drift, columns)
    ratio = dict(zip(_HEADS, map(jnp.subtract, right, wrong), strict=True))
    found, share = columns[3] > 0, columns[6]
    predicted = sum(level**2 * chance for level, chance in enumerate(levels))
    return [
        jnp.where(found, ratio["level"], 0),
        jnp.where(found, 0, ratio["level"]),
        ratio["next_isotope"] + ratio["previous_isotope"],
        ratio["water"] + ratio["ammonia"] + ratio["a_ion"],
        ratio["error"],
        predicted * share,
        predicted**2,
        share**2,
    ]


@dataclass(frozen=True, eq=False)
class IonLikelihood:
    models: list[dict]  # of right matches, and of wrong ones
    drift: np.ndarray  # the mass error of right matches, as a line in m/z

    @classmethod
    def fit(cls, ions: IonRows, targets: np.ndarray, decoys: np.ndarray, seed: int) -> Self:
        right, wrong = ions.rows_of(targets), ions.rows_of(decoys)
        strong = right[ions.level[right] >= LEVELS - 3]
        drift = _robust_line(ions.numbers[0, strong].astype(np.float64), ions.error[strong]).astype(np.float32)
        start = {
            "layers": ion_network.initial_layers(sum(_SIZES) + NUMBERS, _HIDDEN, _STARTS[-1], seed),
            "given_level": jnp.zeros((_STARTS[-1], 2 * LEVELS), dtype=jnp.float32),
        }
        random, models = np.random.default_rng(seed), []
        for rows in (right, wrong):
            batches = ion_network.batches_of(_columns(ions), random.choice(rows, (_STEPS, _BATCH)))
            steps = np.tile(drift, (_STEPS, 1)), batches
            models.append(ion_network.train(start, steps, loss=_loss, rate=0.04, decay=0.05))
        return cls(models, drift)

    def features(self, ions: IonRows) -> dict[str, np.ndarray]:
        parameters = self.models, jnp.asarray(self.drift)
        *ratios, product, predicted, observed = sum_over_ions(
            _evidence, parameters, _columns(ions), ions.psm, len(ions.counts)
        )
        return dict(zip(LOG_RATIOS, ratios, strict=True)) | {
            "intensity:cosine": product / np.sqrt(predicted * observed + 1e-9),
            "intensity:explained": np.sqrt(observed),
        }


def _robust_line(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(slope, intercept) by reweighted least squares, leaning to zero when there are few points."""
    design, line = np.column_stack([x, np.ones(len(x))]), np.zeros(2)
    for _ in range(5):
        weights = 1 / (1 + ((y - design @ line) / 0.2) ** 2)
        line = np.linalg.solve(design.T * weights @ design + 5 * np.eye(2), design.T @ (weights * y))
    return line

"""XCorr with learned peak heights: a small network gives each ion its heights, and a ranking loss trains it."""

from dataclasses import dataclass
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np

from psmbench.rankers.adaptive import ion_network
from psmbench.rankers.adaptive.ion_network import Layers, sum_over_ions
from psmbench.search.xcorr.ion_model import PRIMARY_HEIGHT
from psmbench.spectrum_features.ions.rows import KINDS, PEPTIDE_NUMBERS, IonRows
from psmbench.spectrum_features.ions.xcorr import correlate
from psmbench.spectrum_features.ions.xcorr_terms import CHANNELS
from psmbench.support.ragged import row_of_each

_START = np.log([[1.0], [0.25], [0.2], [0.2], [0.2]], dtype=np.float32)  # near SEQUEST's, as shares of an ion's own
_HIDDEN, _STEPS = 16, 120
_PSMS_PER_STEP, _IONS_PER_STEP = 64, 6144


def _columns(ions: IonRows) -> list[np.ndarray]:
    return [ions.kinds, ions.numbers[:PEPTIDE_NUMBERS], ions.xcorr]


def _heights(layers: Layers, columns: list[jax.Array]) -> list[jax.Array]:
    """One row per channel, each within a factor of 20 of its start."""
    logs = ion_network.forward(layers, ion_network.encode(list(columns[0]), tuple(KINDS.values()), columns[1]))
    return list(jnp.exp(_START + 3 * jnp.tanh(logs / 3)))


def _terms(layers: Layers, columns: list[jax.Array]) -> list[Any]:
    """Each ion's share of the XCorr, and of the theoretical spectrum's squared length."""
    heights = _heights(layers, columns)
    return [correlate(heights, columns[2]), sum(h**2 for h in heights)]


def _normalised(sums: Any) -> Any:
    """XCorr against a theoretical spectrum of unit length, so that no peptide gains by merely having tall peaks."""
    return sums[0] / (sums[1] + 1) ** 0.5


def _ranking_loss(parameters: tuple, batch: tuple) -> jax.Array:
    (layers, sharpness), (columns, psm, sign) = parameters, batch
    sums = jnp.stack(_terms(layers, columns)) @ ion_network.one_hot(psm, _PSMS_PER_STEP).T
    scores = 20 * jnp.exp(sharpness) * _normalised(sums)
    pairs = (sign[:, None] > 0) & (sign < 0)
    return (jax.nn.softplus(scores - scores[:, None]) * pairs).sum() / jnp.maximum(pairs.sum(), 1)


@dataclass(frozen=True, eq=False)
class LearnedHeights:
    layers: Layers

    @classmethod
    def fit(cls, ions: IonRows, targets: np.ndarray, decoys: np.ndarray, seed: int) -> Self:
        """Every one of the PSMs `targets` should outscore every one of `decoys`."""
        random = np.random.default_rng(seed)
        rows = np.zeros((_STEPS, _IONS_PER_STEP), dtype=np.int64)
        psm = np.full(rows.shape, _PSMS_PER_STEP, dtype=np.int32)  # past the last PSM, so padding adds to none
        signs = np.zeros((_STEPS, _PSMS_PER_STEP), dtype=np.float32)
        for step in range(_STEPS):
            drawn = np.column_stack([random.choice(side, _PSMS_PER_STEP // 2) for side in (targets, decoys)]).ravel()
            drawn = drawn[np.cumsum(ions.counts[drawn]) <= _IONS_PER_STEP]
            used = ions.rows_of(drawn)
            rows[step, : len(used)], psm[step, : len(used)] = used, row_of_each(ions.counts[drawn])
            signs[step, : len(drawn)] = 1 - 2 * (np.arange(len(drawn)) % 2)
        layers = ion_network.initial_layers(sum(KINDS.values()) + PEPTIDE_NUMBERS, _HIDDEN, len(CHANNELS), seed)
        batches = ion_network.batches_of(_columns(ions), rows), psm, signs
        return cls(ion_network.train((layers, jnp.float32(0)), batches, loss=_ranking_loss, rate=0.02, decay=0.3)[0])

    def xcorr(self, ions: IonRows) -> np.ndarray:
        return np.asarray(_normalised(sum_over_ions(_terms, self.layers, _columns(ions), ions.psm, len(ions.counts))))

    def by_ion_type(self, ions: IonRows, psms: np.ndarray) -> dict[str, float]:
        """Mean heights over the singly charged ions of `psms`, as the search's `peak_heights` takes them."""
        rows = ions.rows_of(psms)
        rows = np.concatenate([rows[ions.series[rows] == series] for series in (0, 1)])
        series = ions.series[rows].astype(np.int64)
        sums = sum_over_ions(_heights, self.layers, [column[:, rows] for column in _columns(ions)], series, 2)
        b, y = (
            dict(zip(CHANNELS, means, strict=True)) for means in (sums / np.bincount(series, minlength=2).clip(1)).T
        )
        means = {"b": b["ion"], "y": y["ion"], "flank": (b["flank"] + y["flank"]) / 2, "b_co": b["co"]}
        means |= {f"{ion}_{loss}": side[loss] for ion, side in (("b", b), ("y", y)) for loss in ("nh3", "h2o")}
        tallest = max(b["ion"], y["ion"], 1e-9)
        return {name: round(float(PRIMARY_HEIGHT * mean / tallest), 1) for name, mean in means.items()}

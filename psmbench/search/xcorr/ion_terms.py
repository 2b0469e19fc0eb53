"""The per-ion-type XCorr terms and Sp of the matches that a search keeps."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from psmbench.search.index.peptides import PeptideIndex
from psmbench.search.queries import Queries
from psmbench.search.xcorr.binning import REGION_HEIGHT, BinnedPeaks
from psmbench.search.xcorr.ion_model import BONDS_PER_STEP, IonModel, Ladders
from psmbench.search.xcorr.kernels import (
    XCORR_PER_HEIGHT,
    IonStep,
    Windows,
    kernel,
    over_ions,
    place_ions,
    row_at,
    with_row,
)
from psmbench.search.xcorr.pairs import by_length
from psmbench.search.xcorr.strips import Steps, Strip, in_strips, spectrum_around
from psmbench.support.compute import pad_rows
from psmbench.support.ragged import run_starts
from psmbench.tables.psms import ION_TYPES

_SP_RUN_BONUS = 0.075
_SP_HEIGHT = 100
_MATCHES_PER_CALL = 17 * 16  # a strip holds only a few hundred
_IONS_PER_CALL = 1 << 14


@jax.enable_x64()
def ion_terms(
    queries: Queries, peaks: BinnedPeaks, model: IonModel, query: np.ndarray, peptides: PeptideIndex
) -> dict[str, np.ndarray]:
    """Each ion type's XCorr at height 50, `sp`, `ion_fraction` and `matched_ions`, for matches sorted by `query`."""
    terms, sp_sums = {name: np.zeros(len(query)) for name in ION_TYPES}, np.zeros((3, len(query)))
    for alike in queries.groups(query[run_starts(query)], max(len(query), 1)):
        charges = int(queries.fragment_charges[alike[0]])
        ladders, results = jax.device_put(model.ladders(charges, scoring=False)), []
        for members in in_strips(peaks, alike):
            strip, rows = Strip.of(peaks, members), _rows_of(members, query)
            order = rows.start + by_length(peptides.length[rows])
            for chunk in np.split(order, range(_MATCHES_PER_CALL, len(order), _MATCHES_PER_CALL)):
                places = strip.places_of(np.searchsorted(members, query[chunk]), _MATCHES_PER_CALL)
                windows = peptides.windows(chunk, model.width, _MATCHES_PER_CALL)
                results.append((chunk, _measure(strip.spectrum, places, windows, ladders, model.offsets)))
        matches = np.concatenate([chunk for chunk, _ in results])
        sums, sp_sums[:, matches] = (
            np.concatenate([np.asarray(result[part])[..., : len(chunk)] for chunk, result in results], axis=-1)
            for part in range(2)
        )
        for series, by_offset in zip(model.series(charges), sums, strict=False):
            for name, offset in model.terms(series):
                terms[name][matches] += by_offset[model.offsets.index(offset)]

    matched_height, matched, in_runs = sp_sums
    tried = 2.0 * (peptides.length - 1) * queries.fragment_charges[query]
    return {name: XCORR_PER_HEIGHT * term for name, term in terms.items()} | {
        "sp": matched_height * (_SP_HEIGHT / REGION_HEIGHT) * matched * (1 + _SP_RUN_BONUS * in_runs) / tried,
        "ion_fraction": matched / tried,
        "matched_ions": matched,
    }


@partial(kernel, static_argnames="offsets")
def _measure(
    spectrum: Steps, places: jax.Array, peptides: Windows, ladders: Ladders, offsets: tuple[int, ...]
) -> tuple[jax.Array, jax.Array]:
    """`[series, offsets, matches]` sums of the spectrum, and Sp's matched height, matches, and matches in a run."""

    def add(state: tuple[jax.Array, ...], ions: IonStep) -> tuple[jax.Array, ...]:
        sums, sp_sums, last_hit = state
        values = spectrum_around(spectrum, ions.counted, offsets)
        of_series = row_at(sums, ions.series)
        for bond in range(BONDS_PER_STEP):  # in one order, so that a sum is the same whatever else is in the chunk
            of_series += lax.index_in_dim(values, bond, axis=1, keepdims=False).astype(jnp.float64)
        height = spectrum.value(1, spectrum.step_of(ions.cells))
        hit = height > 0
        follows = lax.concatenate([last_hit & ~ions.starts_series, hit[:-1]], 0) & hit
        return with_row(sums, ions.series, of_series), sp_sums + jnp.stack([height, hit, follows]), hit[-1:]

    count = places.shape[1]
    start: tuple[jax.Array, ...] = (
        jnp.zeros((len(ladders.series), len(offsets), count)),
        jnp.zeros((3, BONDS_PER_STEP, count)),
        jnp.zeros((1, count), dtype=bool),
    )
    ions = place_ions(peptides, places, ladders)
    sums, sp_sums, _ = over_ions(ions, ladders, add, start)
    return sums, sp_sums.sum(axis=1)


@jax.enable_x64()
def spectrum_values(peaks: BinnedPeaks, query: np.ndarray, bins: np.ndarray, offsets: tuple[int, ...]) -> np.ndarray:
    """`[offsets, ions]`: what XCorr sees that many bins above each ion's, for ions sorted by `query`."""
    values = np.zeros((len(offsets), len(bins)), dtype=np.float32)
    for members in in_strips(peaks, query[run_starts(query)]):
        strip, ions = Strip.of(peaks, members), _rows_of(members, query)
        for start in range(ions.start, ions.stop, _IONS_PER_CALL):
            some = slice(start, min(start + _IONS_PER_CALL, ions.stop))
            cells = strip.places[0, np.searchsorted(members, query[some])] + bins[some].astype(np.int32)
            around = _around(strip.spectrum, pad_rows(cells, _IONS_PER_CALL), offsets)
            values[:, some] = np.asarray(around)[:, : len(cells)]
    return values


_around = kernel(spectrum_around, static_argnames="offsets")


def _rows_of(members: np.ndarray, query: np.ndarray) -> slice:
    return slice(np.searchsorted(query, members[0]), np.searchsorted(query, members[-1], side="right"))

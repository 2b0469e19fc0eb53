"""The per-ion-type XCorr terms and Sp of the matches that a search keeps."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from psmbench.search.binning import BinnedPeaks
from psmbench.search.index import PeptideIndex
from psmbench.search.ion_model import IonModel, padded_length
from psmbench.search.kernels import TILE, XCORR_PER_HEIGHT, Series, ion_bins, subtract_background
from psmbench.search.queries import Queries
from psmbench.search.xcorr import spectra_per_task
from psmbench.support.compute import map_threads, pad_rows
from psmbench.tables.psms import ION_TYPES

Terms = tuple[tuple[tuple[str, int], ...], ...]  # for each series, `IonModel.terms`

_SP_RUN_BONUS = 0.075


def ion_terms(
    queries: Queries, peaks: BinnedPeaks, model: IonModel, query: np.ndarray, peptides: PeptideIndex
) -> dict[str, np.ndarray]:
    """Each ion type's XCorr at height 50, `sp` and `ion_fraction`, for matches sorted by `query`."""
    size = spectra_per_task(peaks.bins)

    @jax.enable_x64()
    def measure(members: np.ndarray) -> np.ndarray:
        series = model.series(int(queries.fragment_charges[members[0]]))
        terms = tuple(tuple(model.terms(one)) for one in series)
        spectra = _subtract_background(peaks.running_totals(members, size))
        sp_spectra, ends = jnp.asarray(peaks.sp_spectra(members, size)), pad_rows(peaks.end[members], size)
        matches = np.arange(np.searchsorted(query, members[0]), np.searchsorted(query, members[-1], side="right"))
        results = []
        for tile in np.split(matches, np.arange(TILE, len(matches), TILE)):
            codes = pad_rows(peptides.codes(tile, padded_length(int(peptides.length[tile].max()))), TILE)
            row = pad_rows(np.searchsorted(members, query[tile]).astype(np.int32), TILE)
            results.append(_measure(spectra, sp_spectra, ends, row, codes, model.masses, model.grid, series, terms))
        return np.concatenate(results, axis=1)[:, : len(matches)]

    parts = map_threads(measure, queries.groups(np.unique(query), size))
    *terms, matched_height, matched, in_runs = np.concatenate([np.zeros((len(ION_TYPES) + 3, 0)), *parts], axis=1)
    tried = 2.0 * (peptides.length - 1) * queries.fragment_charges[query]
    return {name: XCORR_PER_HEIGHT * term for name, term in zip(ION_TYPES, terms, strict=True)} | {
        "sp": matched_height * matched * (1 + _SP_RUN_BONUS * in_runs) / tried,
        "ion_fraction": matched / tried,
    }


_subtract_background = jax.jit(subtract_background)


@partial(jax.jit, static_argnames=("series", "terms"))
def _measure(
    spectra: jax.Array,
    sp_spectra: jax.Array,
    ends: jax.Array,
    row: jax.Array,
    codes: jax.Array,
    masses: jax.Array,
    grid: jax.Array,
    series: tuple[Series, ...],
    terms: Terms,
) -> jax.Array:
    size = spectra.shape[1]
    bins, is_first = ion_bins(codes, masses, grid, series)
    counts = is_first & (bins < jnp.minimum(ends[row], size - 1))

    def look_up(table: jax.Array, where: jax.Array, wanted: jax.Array) -> jax.Array:
        cells = row * size + jnp.clip(where, 0, size - 1)
        values = table.ravel().at[cells].get(mode="promise_in_bounds", wrap_negative_indices=False)
        return jnp.where(wanted & (where >= 0) & (where < size), values, 0)

    # Adding bond by bond gives the same sums whatever the padding, and so whatever else is in the batch.
    def add_bond(state: tuple, bond: tuple) -> tuple:
        totals, matched_before = state
        where, counted = bond
        added = dict.fromkeys(ION_TYPES, jnp.zeros(TILE, dtype=jnp.float32))
        for position, peaks in enumerate(terms):
            for name, offset in peaks:
                added[name] += look_up(spectra, where[position] + offset, counted[position])
        heights = look_up(sp_spectra, where, where >= 0)
        matched = heights > 0
        for_sp = [sum(values.astype(jnp.float32)) for values in (heights, matched, matched & matched_before)]
        return (totals + jnp.stack([*added.values(), *for_sp]), matched), None

    start = jnp.zeros((len(ION_TYPES) + 3, TILE), dtype=jnp.float32), jnp.zeros((len(series), TILE), dtype=bool)
    return jax.lax.scan(add_bond, start, (bins.swapaxes(0, 1), counts.swapaxes(0, 1)))[0][0]

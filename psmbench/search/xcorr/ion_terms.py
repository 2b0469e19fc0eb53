"""The per-ion-type XCorr terms and Sp of the matches that a search keeps."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from psmbench.search.index.peptides import PeptideIndex
from psmbench.search.queries import Queries
from psmbench.search.xcorr import kernels
from psmbench.search.xcorr.binning import BACKGROUND_REACH, REGION_HEIGHT, BinnedPeaks
from psmbench.search.xcorr.ion_model import IonModel, padded_length
from psmbench.search.xcorr.kernels import NO_ION, SHORT_CHUNK, gather, kernel
from psmbench.support.compute import map_threads, pad_rows
from psmbench.support.ragged import offsets_of
from psmbench.tables.psms import ION_TYPES

_SP_RUN_BONUS = 0.075
_SP_HEIGHT = 100
_IONS_PER_CALL = 1 << 14


def ion_terms(
    queries: Queries, peaks: BinnedPeaks, model: IonModel, query: np.ndarray, peptides: PeptideIndex
) -> dict[str, np.ndarray]:
    """Each ion type's XCorr at height 50, `sp`, `ion_fraction` and `matched_ions`, for matches sorted by `query`."""
    first_match = np.searchsorted(query, np.arange(len(queries) + 1))

    @jax.enable_x64()
    def measure(members: np.ndarray) -> np.ndarray:
        series = model.series(int(queries.fragment_charges[members[0]]))
        matches = np.arange(first_match[members[0]], first_match[members[-1] + 1])
        width = padded_length(int(peptides.length[matches].max()))
        parts = []
        for chunk in np.split(matches, np.arange(SHORT_CHUNK, len(matches), SHORT_CHUNK)):
            codes, live = peptides.windows(chunk, width, SHORT_CHUNK), peaks.live(pad_rows(query[chunk], SHORT_CHUNK))
            found = kernels.ion_bins(codes, model.masses, model.grid, live, series, peaks.bin_type)
            parts.append(np.stack(found)[..., : len(chunk)])
        bins, counted = np.concatenate(parts, axis=3).transpose(0, 3, 1, 2).copy()  # [matches, series, bonds]

        results = []
        for few in peaks.in_strips(members):
            rows = slice(first_match[few[0]] - matches[0], first_match[few[-1] + 1] - matches[0])
            spectrum = np.searchsorted(few, query[matches[rows]])
            results.append(_measure_strip(peaks, model, series, few, spectrum, bins[rows], counted[rows]))
        return np.concatenate(results, axis=1)

    per_task = max(SHORT_CHUNK // int(np.diff(first_match).max(initial=1)), 1)
    parts = map_threads(measure, queries.groups(np.unique(query), per_task))
    *terms, matched_height, matched, in_runs = np.concatenate([np.zeros((len(ION_TYPES) + 3, 0)), *parts], axis=1)
    tried = 2.0 * (peptides.length - 1) * queries.fragment_charges[query]
    return {name: kernels.XCORR_PER_HEIGHT * term for name, term in zip(ION_TYPES, terms, strict=True)} | {
        "sp": matched_height * (_SP_HEIGHT / REGION_HEIGHT) * matched * (1 + _SP_RUN_BONUS * in_runs) / tried,
        "ion_fraction": matched / tried,
        "matched_ions": matched,
    }


def _measure_strip(
    peaks: BinnedPeaks,
    model: IonModel,
    series: tuple[kernels.Series, ...],
    members: np.ndarray,
    spectrum: np.ndarray,
    bins: np.ndarray,
    counted: np.ndarray,
) -> np.ndarray:
    """`[ion types + 3, matches]`: the terms, then Sp's matched height, matched ions and ions matched in a run."""
    totals, origins = peaks.strip(members, peaks.height)
    sp_totals, _ = peaks.strip(members, peaks.sp_height)
    is_live = bins != NO_ION
    ion, counts = np.flatnonzero(is_live), np.count_nonzero(is_live, axis=2)
    cell = np.repeat((origins + peaks.low[members])[spectrum], counts.sum(axis=1)) + bins.ravel()[ion]
    offsets = tuple(model.offsets)
    values = _strip_values(totals, cell, offsets)
    values[:, counted.ravel()[ion] == NO_ION] = 0

    # Each sum is over one series of one match, so it is the same whatever else is in the batch.
    sums, occupied = np.zeros((len(offsets), counts.size)), np.flatnonzero(counts)
    sums[:, occupied] = np.add.reduceat(values, offsets_of(counts.ravel())[occupied], axis=1, dtype=np.float64)
    by_offset = dict(zip(offsets, sums.reshape(len(offsets), *counts.shape), strict=True))
    terms = np.zeros((len(ION_TYPES), len(bins)))
    for position, one in enumerate(series):
        for name, offset in model.terms(one):
            terms[ION_TYPES.index(name)] += by_offset[offset][:, position]

    heights = sp_totals[cell + BACKGROUND_REACH + 1] - sp_totals[cell + BACKGROUND_REACH]
    hit = np.flatnonzero(heights)
    match = ion[hit] // bins[0].size
    follows = (np.diff(ion[hit], prepend=-2) == 1) & (ion[hit] % bins.shape[2] > 0)
    return np.vstack([terms, *(np.bincount(match, weights, len(bins)) for weights in (heights[hit], None, follows))])


def spectrum_values(peaks: BinnedPeaks, query: np.ndarray, bins: np.ndarray, offsets: tuple[int, ...]) -> np.ndarray:
    """`[offsets, ions]`: what XCorr sees that many bins above each ion's, for ions sorted by `query`."""
    parts = [np.zeros((len(offsets), 0), dtype=np.float32)]
    for members in peaks.in_strips(np.unique(query)):
        ions = slice(np.searchsorted(query, members[0]), np.searchsorted(query, members[-1], side="right"))
        totals, origins = peaks.strip(members, peaks.height)
        parts.append(_strip_values(totals, origins[np.searchsorted(members, query[ions])] + bins[ions], offsets))
    return np.concatenate(parts, axis=1)


def _strip_values(totals: np.ndarray, cells: np.ndarray, offsets: tuple[int, ...]) -> np.ndarray:
    on_device, values = jnp.asarray(totals), np.zeros((len(offsets), len(cells)), dtype=np.float32)
    for start in range(0, len(cells), _IONS_PER_CALL):
        some = cells[start : start + _IONS_PER_CALL]
        around = _around(on_device, pad_rows(some, _IONS_PER_CALL), offsets)
        values[:, start : start + len(some)] = np.asarray(around)[:, : len(some)]
    return values


@partial(kernel, static_argnames="offsets")
def _around(totals: jax.Array, cells: jax.Array, offsets: tuple[int, ...]) -> jax.Array:
    """`[offsets, cells]`: the spectrum less its background, that many bins above each cell of a strip."""
    shifted = jnp.maximum(cells + jnp.array(offsets, dtype=jnp.int32)[:, None], 0)
    reach = BACKGROUND_REACH
    return kernels.less_background(*(gather(totals, shifted + shift) for shift in (0, reach, reach + 1, 2 * reach + 1)))

"""The JAX kernels of XCorr.

XCorr is linear, so the background, flanking peaks and neutral losses are folded into each spectrum once
(`fold_spectra`). A peptide is then a list of rows to look up (`ion_rows`), and its score is their sum. Call these
inside `jax.enable_x64()`: fragment masses need float64 to land in the right bins.
"""

from functools import partial

import jax
import jax.numpy as jnp

from psmbench.chemistry.masses import PROTON
from psmbench.search.binning import BACKGROUND_REACH, REGION_HEIGHT

TILE = 256  # peptides whose working arrays fit in the first-level cache
GROUP = 64  # top-k looks at the maxima of groups this large first
XCORR_PER_HEIGHT = 0.005
# Folded spectra hold whole numbers, so float32 sums are exact and no score depends on how work was split.
STEPS_PER_HEIGHT = 1024

Series = tuple[str, int]  # ("b" or "y", charge)
Stencil = tuple[tuple[int, float], ...]  # (bins above the ion, weight)


def subtract_background(totals: jax.Array) -> jax.Array:
    """`[..., bins]`: each bin less the mean of the 150 around it, from `BinnedPeaks.running_totals`."""
    reach, bins = BACKGROUND_REACH, totals.shape[-1] - 2 * BACKGROUND_REACH - 1
    own = totals[..., reach + 1 : reach + 1 + bins] - totals[..., reach : reach + bins]
    around = totals[..., 2 * reach + 1 :] - totals[..., :bins] - own
    return (own.astype(jnp.float32) - around.astype(jnp.float32) / (2 * reach)) * (50 / REGION_HEIGHT)


@partial(jax.jit, static_argnames=("stencils", "by_lane"))
def fold_spectra(totals: jax.Array, ends: jax.Array, stencils: tuple[Stencil, ...], by_lane: bool) -> jax.Array:
    """`[spectra, stencils * bins]`, or its transpose if `by_lane`. The last bin of each stencil's table is zero."""
    spectra = subtract_background(totals)
    bins = spectra.shape[1]
    margin = max(abs(offset) for stencil in stencils for offset, _ in stencil)
    padded = jnp.pad(spectra, ((0, 0), (margin, margin)))
    live = jnp.arange(bins, dtype=jnp.int32) < jnp.minimum(ends, bins - 1)[:, None]
    tables = []
    for stencil in stencils:
        folded = sum(weight * padded[:, margin + offset : margin + offset + bins] for offset, weight in stencil)
        tables.append(jnp.where(live, jnp.round(folded * STEPS_PER_HEIGHT), 0))
    table = jnp.concatenate(tables, axis=1)
    return table.T if by_lane else table


def ion_bins(
    codes: jax.Array, masses: jax.Array, grid: jax.Array, series: tuple[Series, ...]
) -> tuple[jax.Array, jax.Array]:
    """`[series, bonds, peptides]` bins, -1 past a peptide's end, and whether each ion is the first in its bin.

    `codes` is `[peptides, length]`; `grid` is (1 / bin width, 1 - bin offset, the mass of water).
    """
    codes = codes.T
    total, prefix = jax.lax.scan(
        lambda mass, column: (mass + masses[column],) * 2, jnp.zeros(codes.shape[1], dtype=masses.dtype), codes
    )
    neutral = {"b": prefix[:-1], "y": total - prefix[:-1] + grid[2]}
    bins = jnp.stack(
        [
            jnp.where(codes[1:] != 0, ((neutral[ion] / charge + PROTON) * grid[0] + grid[1]).astype(jnp.int32), -1)
            for ion, charge in series
        ]
    )

    # Ions of one series are a residue apart, so only an earlier series can have claimed a bin.
    def mark_claimed(claimed: jax.Array, earlier: jax.Array) -> tuple[jax.Array, None]:
        for position in range(len(series) - 1):
            later = jnp.arange(1, len(series))[:, None, None] > position
            claimed |= later & (bins[1:] == earlier[position])
        return claimed, None

    claimed, _ = jax.lax.scan(mark_claimed, bins[1:] < 0, bins[:-1].swapaxes(0, 1), unroll=4)
    return bins, jnp.concatenate([bins[:1] >= 0, ~claimed])


@partial(jax.jit, static_argnames=("series", "table_of", "bins"))
def ion_rows(
    codes: jax.Array,
    tiles: jax.Array,
    masses: jax.Array,
    grid: jax.Array,
    series: tuple[Series, ...],
    table_of: tuple[int, ...],
    bins: int,
) -> jax.Array:
    """`[tiles, bonds, series, TILE]` rows of a folded spectrum, for the first `tiles` tiles of `codes`."""
    tiled = codes.reshape(-1, TILE, codes.shape[1])
    table_start = jnp.array(table_of, dtype=jnp.int32)[:, None, None] * bins

    def add_tile(tile: jax.Array, rows: jax.Array) -> jax.Array:
        found, counts = ion_bins(tiled[tile], masses, grid, series)
        return rows.at[tile].set(
            (jnp.where(counts, jnp.minimum(found, bins - 1), bins - 1) + table_start).swapaxes(0, 1)
        )

    empty = jnp.zeros((len(tiled), codes.shape[1] - 1, len(series), TILE), dtype=jnp.int32)
    return jax.lax.fori_loop(0, tiles, add_tile, empty)


def _sum_rows(table: jax.Array, rows: jax.Array, bonds: jax.Array) -> jax.Array:
    """Sum `table[rows]` over the first `bonds` bonds. Adding a few gathers per step is far faster than `.sum()`."""
    per_step = max(8 // rows.shape[1], 1)
    steps = rows.reshape(-1, per_step * rows.shape[1], TILE) if len(rows) % per_step == 0 else rows
    per_step = len(rows) // len(steps)

    def add(step: jax.Array, total: jax.Array) -> jax.Array:
        for ion in steps[step]:
            total += table.at[ion].get(mode="promise_in_bounds", wrap_negative_indices=False)
        return total

    return jax.lax.fori_loop(0, -(-bonds // per_step), add, jnp.zeros((TILE, *table.shape[1:]), dtype=table.dtype))


@partial(jax.jit, static_argnames="keep")
def best_in_block(
    table: jax.Array, rows: jax.Array, bonds: jax.Array, windows: jax.Array, tiles: jax.Array, keep: int
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """Score the peptides of `tiles[0]:tiles[1]` against a block of spectra, one spectrum per vector lane.

    `table` is `[rows, lanes]` and `windows` is `[first or past-the-last peptide, isotope errors, lanes]`. Returns each
    lane's `keep` best scores (-inf if it has fewer), their peptides, and the sum and sum of squares of all its scores.
    """
    lanes = table.shape[1]

    def score_tile(tile: jax.Array, state: tuple) -> tuple:
        scores, maxima, moments = state
        peptide = (tile * TILE + jnp.arange(TILE, dtype=jnp.int32))[:, None]
        inside = sum((peptide >= first) & (peptide < last) for first, last in zip(*windows, strict=True)) > 0
        masked = jnp.where(inside, _sum_rows(table, rows[tile], bonds[tile]), -jnp.inf)
        counted = jnp.where(inside, masked, 0).astype(jnp.float64)
        moments += jnp.stack([_halve(jnp.add, counted), _halve(jnp.add, counted**2)])
        grouped = masked.reshape(-1, GROUP, lanes)
        return scores.at[tile].set(grouped), maxima.at[tile].set(_halve(jnp.maximum, grouped.swapaxes(0, 1))), moments

    scores = jnp.full((len(rows), TILE // GROUP, GROUP, lanes), -jnp.inf, dtype=jnp.float32)
    start = (scores, jnp.full((len(rows), TILE // GROUP, lanes), -jnp.inf, dtype=jnp.float32), jnp.zeros((2, lanes)))
    scores, maxima, moments = jax.lax.fori_loop(tiles[0], tiles[1], score_tile, start)

    maxima = maxima.reshape(-1, lanes).T
    groups = jnp.sort(jax.lax.top_k(maxima, min(keep, maxima.shape[1]))[1], axis=1)
    peptides = (groups[:, :, None] * GROUP + jnp.arange(GROUP, dtype=jnp.int32)).reshape(lanes, -1)
    best, places = jax.lax.top_k(scores.reshape(-1, lanes)[peptides, jnp.arange(lanes)[:, None]], keep)
    return best, jnp.take_along_axis(peptides, places, axis=1), moments


def _halve(combine: jnp.ufunc, values: jax.Array) -> jax.Array:
    """Reduce over a first axis of a power of two, in elementwise steps that keep the lanes vectorised."""
    while len(values) > 1:
        values = combine(values[: len(values) // 2], values[len(values) // 2 :])
    return values[0]


@jax.jit
def score_pairs(
    tables: jax.Array, rows: jax.Array, bonds: jax.Array, spectrum: jax.Array, tiles: jax.Array
) -> jax.Array:
    """`[tiles * TILE]`: each peptide against its own row, `spectrum`, of `[spectra, rows]` tables."""
    starts = (spectrum * tables.shape[1]).reshape(-1, TILE)

    def score_tile(tile: jax.Array, scores: jax.Array) -> jax.Array:
        return scores.at[tile].set(_sum_rows(tables.ravel(), rows[tile] + starts[tile], bonds[tile]))

    return jax.lax.fori_loop(0, tiles, score_tile, jnp.zeros(starts.shape, dtype=jnp.float32)).ravel()

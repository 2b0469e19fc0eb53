"""The JAX kernels of XCorr.

XCorr is linear, so the background, flanking peaks and neutral losses are folded into each spectrum once
(`fold_block`, `fold_strip`). A peptide is then a list of bins to look up (`ion_bins`), and its score is their sum.
Call these inside `jax.enable_x64()`: fragment masses need float64 to land in the right bins.

Peptides run along the last axis everywhere, so that the compiler puts them in vector lanes.
"""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from psmbench.chemistry.masses import PROTON
from psmbench.search.xcorr.binning import BACKGROUND_REACH, REGION_HEIGHT
from psmbench.support.compute import KERNEL_OPTIONS

GROUP = 64  # top-k looks at the maxima of groups this large first
# Peptides per call. Rows a power of two apart would compete for the same cache lines.
SHORT_CHUNK, LONG_CHUNK = 17 * GROUP, 65 * GROUP
XCORR_PER_HEIGHT = 0.005
# Folded spectra hold whole numbers, so float32 sums are exact and no score depends on how work was split.
STEPS_PER_HEIGHT = 1024
NO_ION = 0  # no fragment is light enough to fall in bin 0, so it stands for padding and for ions that do not count

Series = tuple[str, int]  # ("b" or "y", charge)
Stencil = tuple[tuple[int, float], ...]  # (bins above the ion, weight)

kernel = partial(jax.jit, compiler_options=KERNEL_OPTIONS)


def gather(table: jax.Array, rows: jax.Array) -> jax.Array:
    """`table[rows]` without bounds checks."""
    return table.at[rows].get(mode="promise_in_bounds", wrap_negative_indices=False)


def less_background(before_window: jax.Array, before: jax.Array, upto: jax.Array, window: jax.Array) -> jax.Array:
    """A bin's height less the mean of the 150 around it, from running totals at 76 and 1 below, at it, and 75 above."""
    own = upto - before
    around = window - before_window - own
    return (own.astype(jnp.float32) - around.astype(jnp.float32) / (2 * BACKGROUND_REACH)) * (50 / REGION_HEIGHT)


def _fold(totals: jax.Array, stencil: Stencil) -> jax.Array:
    reach, bins = BACKGROUND_REACH, len(totals) - 2 * BACKGROUND_REACH - 1
    spectrum = less_background(*(totals[shift : shift + bins] for shift in (0, reach, reach + 1, 2 * reach + 1)))
    margin = max(abs(offset) for offset, _ in stencil)
    padded = jnp.pad(spectrum, [(margin, margin)] + [(0, 0)] * (totals.ndim - 1))
    folded = sum(weight * padded[margin + offset : margin + offset + bins] for offset, weight in stencil)
    return jnp.round(folded * STEPS_PER_HEIGHT)


@partial(kernel, static_argnames="stencils")
def fold_strip(totals: jax.Array, stencils: tuple[Stencil, ...]) -> tuple[jax.Array, ...]:
    """One `[cells]` table per stencil, for spectra laid end to end by `BinnedPeaks.strip`."""
    return tuple(_fold(totals, stencil) for stencil in stencils)


@partial(kernel, static_argnames="stencils")
def fold_block(totals: jax.Array, ends: jax.Array, stencils: tuple[Stencil, ...]) -> tuple[jax.Array, ...]:
    """One `[bins, spectra]` table per stencil, from `[spectra, bins + 151]` running totals."""
    tables = [_fold(totals.T, stencil) for stencil in stencils]
    bins = jnp.arange(len(tables[0]), dtype=jnp.int32)[:, None]
    return tuple(jnp.where((bins != NO_ION) & (bins < ends), table, 0) for table in tables)


@partial(kernel, static_argnames=("series", "dtype"))
def ion_bins(
    peptides: tuple[jax.Array, jax.Array],
    masses: jax.Array,
    grid: jax.Array,
    live: jax.Array,
    series: tuple[Series, ...],
    dtype: np.dtype,
) -> tuple[jax.Array, jax.Array]:
    """`[series, bonds, peptides]` bins of every ion, and the same with a bin left only to the first ion in it.

    `peptides` is from `PeptideIndex.windows` and `grid` is (1 / bin width, 1 - bin offset, the mass of water). Ions
    outside `live`, `[(low, high), peptides]` exclusive, are NO_ION, and the others are counted from its low edge.
    """
    windows, length = peptides
    codes = jax.lax.optimization_barrier(windows.T)
    codes = jnp.where(np.arange(len(codes), dtype=np.uint8)[:, None] < length, codes, 0)
    residues = gather(masses, codes.astype(jnp.int32))
    total, prefix = jax.lax.scan(lambda mass, residue: (mass + residue,) * 2, jnp.zeros(codes.shape[1]), residues)
    neutral = {"b": prefix[:-1], "y": total - prefix[:-1] + grid[2]}
    every = []
    for ion, charge in series:
        position = (neutral[ion] * (1 / charge) + PROTON) * grid[0] + grid[1]
        is_live = (codes[1:] != 0) & (position >= live[0]) & (position < live[1])
        every.append(jnp.where(is_live, position.astype(jnp.int32) - live[0], NO_ION).astype(dtype))
    bins = jnp.stack(every)

    # Ions of one series are a residue apart, so only an earlier series can have claimed a bin.
    counted = [bins[0], *(jax.lax.scan(_give_way, bins[later], bins[:later])[0] for later in range(1, len(series)))]
    return bins, jnp.stack(counted)


@jax.jit
def _give_way(bins: jax.Array, earlier: jax.Array) -> tuple[jax.Array, None]:
    """A chain of selects compiles to one vectorised pass; comparing all pairs and reducing is ten times slower."""
    nothing = jnp.full_like(bins, NO_ION)
    for bond in range(len(earlier)):
        bins = jax.lax.select(jax.lax.eq(bins, jax.lax.slice_in_dim(earlier, bond, bond + 1)), nothing, bins)
    return bins, None


def _sum_ions(look_up: list, bins: jax.Array, bonds: jax.Array, start: jax.Array) -> jax.Array:
    """Add up `look_up[series](bins)` for the first `bonds` bonds. A few gathers per step are far faster than a sum."""
    per_step = 4 if len(bins) <= 2 else 2

    def add(step: jax.Array, total: jax.Array) -> jax.Array:
        some = jax.lax.dynamic_slice_in_dim(bins, step * per_step, per_step, axis=1).astype(jnp.int32)
        some = jax.lax.optimization_barrier(some)
        for series, value_at in enumerate(look_up):
            for bond in range(per_step):
                total += value_at(some[series, bond])
        return total

    return jax.lax.fori_loop(0, -(-bonds // per_step), add, start)


@kernel
def score_block(tables: tuple[jax.Array, ...], bins: jax.Array, bonds: jax.Array) -> jax.Array:
    """`[peptides, spectra]` scores. One gathered row of a series' table scores an ion against the whole block."""
    start = jnp.zeros((bins.shape[2], tables[0].shape[1]), dtype=jnp.float32)
    return _sum_ions([partial(gather, table) for table in tables], bins, bonds, start)


@kernel
def score_pairs(tables: tuple[jax.Array, ...], bins: jax.Array, bonds: jax.Array, origins: jax.Array) -> jax.Array:
    """`[peptides]` scores, each against the spectrum whose lowest live bin is at its `origins` in a strip."""

    def look_up(table: jax.Array, some: jax.Array) -> jax.Array:
        return jnp.where(some != NO_ION, gather(table, origins + some), 0)

    start = jnp.zeros(bins.shape[2], dtype=jnp.float32)
    return _sum_ions([partial(look_up, table) for table in tables], bins, bonds, start)


@partial(kernel, static_argnames="keep")
def best_in_block(scores: jax.Array, windows: jax.Array, keep: int) -> tuple[jax.Array, jax.Array, jax.Array]:
    """Each spectrum's `keep` best scores (-inf if it has fewer), their peptides, and the sum and sum of squares of all.

    Only the peptides in `windows`, `[first or past-the-last, isotope errors, spectra]`, count.
    """
    lanes = scores.shape[1]
    peptide = jnp.arange(len(scores), dtype=jnp.int32)[:, None]
    inside = sum((peptide >= first) & (peptide < last) for first, last in zip(*windows, strict=True)) > 0
    masked = jax.lax.optimization_barrier(jnp.where(inside, scores, -jnp.inf))
    grouped = masked.reshape(-1, GROUP, lanes)
    counted = jnp.where(grouped > -jnp.inf, grouped, 0).astype(jnp.float64)
    moments = jnp.stack([_reduce_groups(jnp.add, power).sum(axis=0) for power in (counted, counted**2)])

    maxima = _reduce_groups(jnp.maximum, grouped).T
    groups = jnp.sort(jax.lax.top_k(maxima, min(keep, maxima.shape[1]))[1], axis=1)
    peptides = (groups[:, :, None] * GROUP + jnp.arange(GROUP, dtype=jnp.int32)).reshape(lanes, -1)
    lane = jnp.arange(lanes, dtype=jnp.int32)[:, None]
    best, places = jax.lax.top_k(gather(masked.ravel(), peptides * lanes + lane), keep)
    return best, jnp.take_along_axis(peptides, places, axis=1), moments


def _reduce_groups(combine: Callable[..., jax.Array], grouped: jax.Array) -> jax.Array:
    """Reduce the middle axis by halves: elementwise steps keep the lanes vectorised."""
    while (size := grouped.shape[1]) > 1:
        grouped = combine(grouped[:, : size // 2], grouped[:, size // 2 :])
    return grouped[:, 0]

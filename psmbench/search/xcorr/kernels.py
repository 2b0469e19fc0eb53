"""What the JAX kernels of XCorr share: the folding of a spectrum, and the walk over a peptide's ions.

XCorr is linear, so the background, flanking peaks and neutral losses are folded into each spectrum once (`fold`). A
peptide is then a list of bins to look up (`place_ions`, `over_ions`), and its score is their sum.
Call the kernels inside `jax.enable_x64()`: fragment masses need float64 to land in the right bins.

Peptides run along the last axis everywhere, so that the compiler puts them in vector lanes.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple, Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from psmbench.chemistry.masses import PROTON
from psmbench.search.xcorr.binning import BACKGROUND_REACH, REGION_HEIGHT
from psmbench.search.xcorr.ion_model import BONDS_PER_STEP, Ladders, Stencil
from psmbench.support.compute import KERNEL_OPTIONS

CHUNK = 17 * 64  # peptides per call; rows a power of two apart would compete for the same cache lines
XCORR_PER_HEIGHT = 0.005
# Folded spectra hold whole numbers, so float32 sums are exact and no score depends on how work was split.
STEPS_PER_HEIGHT = 1024
NO_ION = 0  # no fragment is light enough to fall in bin 0, so it stands for padding and for ions that do not count

State = TypeVar("State")
Windows = tuple[Any, Any]  # from `PeptideIndex.windows`

kernel = partial(jax.jit, compiler_options=KERNEL_OPTIONS)


class IonStep(NamedTuple):
    """A few consecutive ions of one series, for every peptide."""

    number: jax.Array  # among all steps
    series: jax.Array
    starts_series: jax.Array
    stencil: jax.Array
    cells: jax.Array  # [BONDS_PER_STEP, peptides]
    counted: jax.Array  # the same, with NO_ION where an earlier series has claimed the bin


class PlacedIons(NamedTuple):
    """Where the ions of some peptides fall. Past what their longest needs, the arrays hold leftovers."""

    prefix: jax.Array  # [residues, peptides] masses up to and including each residue
    cells: jax.Array  # [steps, BONDS_PER_STEP, peptides], series after series
    per_series: jax.Array  # steps

    @classmethod
    def room_for(cls, peptides: int, width: int, ladders: Ladders, zeros: Callable[..., Any] = jnp.zeros) -> Self:
        steps = len(ladders.series) * (width // BONDS_PER_STEP)
        return cls(zeros((width, peptides)), zeros((steps, BONDS_PER_STEP, peptides), np.int32), zeros((), np.int32))


def gather(table: Any, rows: jax.Array) -> jax.Array:
    """`table[rows]` without bounds checks."""
    numbers = lax.GatherDimensionNumbers(tuple(range(rows.ndim, rows.ndim + table.ndim - 1)), (0,), (0,))
    rows = lax.expand_dims(rows, [rows.ndim])
    return lax.gather(table, rows, numbers, (1, *table.shape[1:]), mode="promise_in_bounds")


def row_at(array: Any, position: Any, axis: int = 0) -> jax.Array:
    """`array[position]` along an axis, for a traced position that is not negative."""
    return lax.dynamic_index_in_dim(array, position, axis, keepdims=False, allow_negative_indices=False)


def with_row(array: jax.Array, position: Any, row: jax.Array) -> jax.Array:
    return lax.dynamic_update_index_in_dim(array, row, position, 0, allow_negative_indices=False)


def repeat(times: Any, body: Callable[[jax.Array, State], State], state: State) -> State:
    """A loop whose length is a value, so that it is compiled once for all lengths."""
    return lax.fori_loop(np.int32(0), times, body, state)


def less_background(own: jax.Array, around: jax.Array) -> jax.Array:
    """A bin's height less the mean of the 150 around it, given their sum."""
    return (own.astype(jnp.float32) - around.astype(jnp.float32) / (2 * BACKGROUND_REACH)) * (50 / REGION_HEIGHT)


def fold(spectrum_at: Callable[[int], jax.Array], stencil: Stencil) -> jax.Array:
    """What an ion scores with all its theoretical peaks, given the spectrum at any number of bins above it."""
    return jnp.round(sum(weight * spectrum_at(offset) for offset, weight in stencil) * STEPS_PER_HEIGHT)


def place_ions(
    peptides: Windows, places: jax.Array, ladders: Ladders, room: PlacedIons | None = None, first: Any = 0
) -> PlacedIons:
    """`places` is `[(origin, end), peptides]`. An ion's cell is origin + its bin, or NO_ION from the bin `end` on.

    An earlier result as `room` is overwritten, which spares clearing new arrays. The peptides' codes start at the row
    `first`.
    """
    codes, length = peptides[0], peptides[1].astype(jnp.int32)
    room = room or PlacedIons.room_for(len(length), codes.shape[1], ladders)
    longest = length.max()

    def add_residue(position: jax.Array, sums: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        column = lax.dynamic_slice(codes, (jnp.int32(first), position), (len(length), 1), allow_negative_indices=False)
        code = column[:, 0].astype(jnp.int32) * (position < length)
        total = sums[1] + gather(ladders.masses, code)
        return with_row(sums[0], position, total), total

    prefix, total = repeat(longest, add_residue, (room.prefix, jnp.zeros(len(length))))
    per_series = lax.div(longest + (BONDS_PER_STEP - 2), np.int32(BONDS_PER_STEP))
    (per_bin, shift, water), (origin, end) = lax.split(ladders.grid, [1, 1, 1]), lax.split(places, [1, 1])

    def place(number: jax.Array, cells: jax.Array) -> jax.Array:
        is_y, charge, _ = lax.split(row_at(ladders.series, lax.div(number, per_series)), [1, 1, 1])
        bond = lax.rem(number, per_series) * BONDS_PER_STEP
        b = lax.dynamic_slice_in_dim(prefix, bond, BONDS_PER_STEP, allow_negative_indices=False)
        mz = jnp.where(is_y > 0, total - b + water, b) * (1 / charge.astype(jnp.float64)) + PROTON
        bins = _truncated(mz * per_bin + shift)
        exists = bond + lax.broadcasted_iota(jnp.int32, b.shape, 0) < length - 1
        return with_row(cells, number, jnp.where(exists & (bins < end), origin + bins, NO_ION))

    return PlacedIons(prefix, repeat(ladders.used * per_series, place, room.cells), per_series)


def _truncated(positions: jax.Array) -> jax.Array:
    """As int32, for 0 <= positions < 2**31. A cast would handle NaN and overflow, one lane at a time."""
    return lax.bitcast_convert_type(lax.floor(positions) + 2.0**52, jnp.int64).astype(jnp.int32)


def over_ions(ions: PlacedIons, ladders: Ladders, visit: Callable[[State, IonStep], State], state: State) -> State:
    """Pass `state` through `visit` for each step of each series."""

    def step(number: jax.Array, state: State) -> State:
        series, cells = lax.div(number, ions.per_series), row_at(ions.cells, number)

        def compare(earlier: jax.Array, least: jax.Array) -> jax.Array:
            # The least XOR is 0 where a bin is claimed. A select would compile to masked stores, which some CPUs do
            # slowly. Each row is sliced on its own, since only then is the pass vectorised without a copy.
            corners = ((earlier, np.int32(bond), np.int32(0)) for bond in range(BONDS_PER_STEP))
            size = (1, 1, cells.shape[1])
            claimed = (lax.dynamic_slice(ions.cells, at, size, allow_negative_indices=False)[0] for at in corners)
            return reduce(lax.min, (cells ^ row for row in claimed), least)

        # Ions of one series are a residue apart, so only an earlier series can have claimed a bin.
        earlier = series * ions.per_series
        counted = cells * repeat(earlier, compare, jnp.ones_like(cells))  # times 0 or 1
        stencil = lax.index_in_dim(row_at(ladders.series, series), 2, keepdims=False)
        return visit(state, IonStep(number, series, number == earlier, stencil, cells, counted))

    return repeat(ladders.used * ions.per_series, step, state)

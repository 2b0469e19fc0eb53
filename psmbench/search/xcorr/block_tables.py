"""A block's table: what an ion in each bin scores against each of its spectra."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from psmbench.search.xcorr.binning import BACKGROUND_REACH, BinnedPeaks
from psmbench.search.xcorr.ion_model import Stencil
from psmbench.search.xcorr.kernels import NO_ION, fold, gather, kernel, less_background
from psmbench.search.xcorr.strips import Steps, Strip
from psmbench.support.compute import pad_rows, power_of_two

LANES = 32
FINE_BINS = 1 << 15  # from this many on, most rows of a table equal the row before
_LEAST_FINE_BINS, _LEAST_DISTINCT_ROWS = 1 << 17, 1 << 14


class BlockTable(NamedTuple):
    """A `[bins, spectra]` table for each stencil, one after another. With `row_of`, equal rows are stored once."""

    values: Any
    row_of: Any = None

    def rows(self, cells: jax.Array) -> jax.Array:
        """The rows of `values` that hold some cells, each of which is a stencil's number times `bins`, plus a bin."""
        return cells if self.row_of is None else gather(self.row_of, cells)


def table_bins(bins: int) -> int:
    """The bins that a table gets, if its spectra need this many. Fine ones cost little, so they share few shapes."""
    return bins if bins < FINE_BINS else power_of_two(bins, _LEAST_FINE_BINS)


def block_table(peaks: BinnedPeaks, members: np.ndarray, bins: int, stencils: tuple[Stencil, ...]) -> BlockTable:
    """`bins` is from `table_bins`. Call it inside `jax.enable_x64()`."""
    if bins < FINE_BINS:
        return BlockTable(fold_block(peaks.block(members, LANES, bins), pad_rows(peaks.end[members], LANES), stencils))
    strip = Strip.of(peaks, members)
    marks, (origins, ends) = strip.folded_marks(stencils), strip.places
    begins_row = np.zeros(bins, dtype=bool)
    begins_row[[NO_ION, NO_ION + 1, *ends]] = True
    per_spectrum = np.diff(np.searchsorted(marks, origins[1:]), prepend=0, append=len(marks))
    begins_row[np.clip(marks - np.repeat(origins, per_spectrum), 0, bins - 1)] = True
    distinct = np.flatnonzero(begins_row).astype(np.int32)
    room = power_of_two(len(distinct), _LEAST_DISTINCT_ROWS)
    row_of = np.cumsum(begins_row, dtype=np.int32) - 1 + room * np.arange(len(stencils), dtype=np.int32)[:, None]
    places = pad_rows(strip.places.T.astype(np.int32), LANES).T
    values = _values_at(strip.folded(stencils, marks), places, pad_rows(distinct, room))
    return BlockTable(values, jax.device_put(row_of.ravel()))


@kernel
def _values_at(folded: Steps, places: jax.Array, bins: jax.Array) -> jax.Array:
    bins = bins[:, None]
    steps = folded.step_of(jnp.where((bins != NO_ION) & (bins < places[1]), places[0] + bins, NO_ION))
    return jnp.concatenate([folded.value(stencil, steps) for stencil in range(len(folded.values))])


@partial(kernel, static_argnames="stencils")
def fold_block(totals: jax.Array, ends: jax.Array, stencils: tuple[Stencil, ...]) -> jax.Array:
    """A `[bins, spectra]` table for each stencil, one after another, from `BinnedPeaks.block`."""
    reach, bins = BACKGROUND_REACH, totals.shape[1] - 2 * BACKGROUND_REACH - 1
    totals = totals.T
    before_window, before, upto, window = (totals[at : at + bins] for at in (0, reach, reach + 1, 2 * reach + 1))
    spectrum = less_background(upto - before, window - before_window - (upto - before))
    margin = max(abs(offset) for stencil in stencils for offset, _ in stencil)
    padded = lax.optimization_barrier(jnp.pad(spectrum, [(margin, margin), (0, 0)]))
    row = jnp.arange(bins, dtype=jnp.int32)[:, None]
    tables = [fold(lambda offset: padded[margin + offset : margin + offset + bins], stencil) for stencil in stencils]
    return jnp.concatenate([jnp.where((row != NO_ION) & (row < ends), table, 0) for table in tables])

"""XCorr block by block: one gathered row scores an ion against 32 spectra. This suits wide precursor windows."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from psmbench.search.index.peptides import PeptideIndex
from psmbench.search.queries import Hits, Queries, Scored
from psmbench.search.xcorr.binning import BinnedPeaks
from psmbench.search.xcorr.block_tables import LANES, BlockTable, block_table, table_bins
from psmbench.search.xcorr.ion_model import BONDS_PER_STEP, IonModel, Ladders, steps_of
from psmbench.search.xcorr.kernels import (
    CHUNK,
    NO_ION,
    IonStep,
    PlacedIons,
    Windows,
    gather,
    kernel,
    over_ions,
    place_ions,
    repeat,
    row_at,
    with_row,
)
from psmbench.support.compute import pad_rows

GROUP = 64  # top-k looks at the maxima of groups this large first
LONG_CHUNK = 65 * GROUP
# A block pays for part of a chunk at both ends of each class of lengths, so only long spans are worth dividing.
_CHUNKS_PER_CLASS = 3
_LENGTH_QUANTILES = (0.8, 0.3, 0.97)  # where to divide, the most useful first
_IONS_PER_PASS = 2 * BONDS_PER_STEP  # a few gathers per pass over the scores are far faster than one, or than a sum


@jax.enable_x64()
def score_in_blocks(
    queries: Queries,
    peaks: BinnedPeaks,
    model: IonModel,
    keep: int,
    index: PeptideIndex,
    members: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    bins: int,
) -> Scored:
    """`members` have the same fragment charges and spans of at most `bins`. Their blocks share the peptides' bins."""
    bins, ladders = table_bins(bins), model.ladders(int(queries.fragment_charges[members[0]]), scoring=True)
    stencils = model.stencils[: ladders.series[:, 2].max() + 1]
    ladders = jax.device_put(ladders)
    blocks = [slice(start, start + LANES) for start in range(0, len(members), LANES)]
    tables = [block_table(peaks, members[lanes], bins, stencils) for lanes in blocks]

    found, moments = [], np.zeros((3, len(members)))
    moments[0] = (last - first).sum(axis=1)
    span = block_spans(first, last).mean()
    chunk = LONG_CHUNK if span > 2 * LONG_CHUNK else CHUNK
    rows = TableRows.room_for(chunk, model.width, ladders)
    classes = _of_like_length(index, int(first.min()), int(last.max()), int(span // (_CHUNKS_PER_CLASS * chunk)))
    for some, windows in chain.from_iterable(_chunks(peptides, first, last, chunk) for peptides in classes):
        rows = table_rows(index.windows(some, model.width, chunk), ladders, np.int32(bins), rows)
        # All are started before the first is waited for.
        results = {block: score_block(tables[block], rows.rows, rows.passes, windows[block], keep) for block in windows}
        for block, result in results.items():
            scores, best, sums = (np.asarray(array) for array in result)
            lanes, (lane, place) = blocks[block], np.nonzero(scores > -np.inf)
            found.append(Hits(members[lanes][lane], some[best[lane, place]], scores[lane, place]))
            moments[1:, lanes] += sums[:, : len(members[lanes])]
    return Scored(members, Hits.concatenate(found).best(keep), moments)


def _chunks(
    peptides: np.ndarray, first: np.ndarray, last: np.ndarray, size: int
) -> Iterator[tuple[np.ndarray, dict[int, np.ndarray]]]:
    """Each chunk of `peptides` that holds a candidate, and the windows within it of each block that has one there."""
    low, high = np.searchsorted(peptides, [first, last]).astype(np.int32)
    blocks = -(-len(first) // LANES)
    windows = pad_rows(np.stack([low, high], axis=1), LANES * blocks).reshape(blocks, LANES, 2, -1)
    windows = np.ascontiguousarray(windows.transpose(0, 2, 3, 1))
    for start in range(0, len(peptides), size):
        overlaps = ((low < start + size) & (high > np.maximum(low, start))).any(axis=1)
        if reached := np.unique(np.flatnonzero(overlaps) // LANES).tolist():
            yield peptides[start : start + size], {block: windows[block] - start for block in reached}


def _of_like_length(index: PeptideIndex, first: int, last: int, classes: int) -> list[np.ndarray]:
    """Some rows of the index, in up to `classes` ascending lists. A chunk takes as long as its longest peptide."""
    rows = np.arange(first, last)
    if classes < 2:
        return [rows]
    steps = steps_of(index.length[first:last])
    cuts = np.unique(np.searchsorted(np.cumsum(np.bincount(steps)) / len(rows), _LENGTH_QUANTILES[: classes - 1]))
    kind = np.searchsorted(cuts, steps)
    return [rows[kind == number] for number in range(len(cuts) + 1)]


def block_spans(first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """How many peptides each block is scored against, given its members' candidate ranges."""
    starts = np.arange(0, len(first), LANES)
    return np.maximum.reduceat(last[:, -1], starts) - np.minimum.reduceat(first[:, 0], starts)


class TableRows(NamedTuple):
    """The rows of a block's table that some peptides add up."""

    ions: PlacedIons
    rows: Any  # [steps, BONDS_PER_STEP, peptides]
    passes: Any  # how many pairs of steps hold any

    @classmethod
    def room_for(cls, peptides: int, width: int, ladders: Ladders) -> Self:
        ions = PlacedIons.room_for(peptides, width, ladders, np.zeros)
        return jax.device_put(cls(ions, np.zeros((len(ions.cells) + 2, *ions.cells.shape[1:]), np.int32), np.int32(0)))


@partial(kernel, donate_argnames="room")
def table_rows(peptides: Windows, ladders: Ladders, bins: jax.Array, room: TableRows) -> TableRows:
    """`room` is overwritten, since clearing new arrays would take longer than filling them."""

    def note(rows: jax.Array, ions: IonStep) -> jax.Array:
        return with_row(rows, ions.number, ions.counted + ions.stencil * bins)

    ions = place_ions(peptides, jnp.stack([jnp.int32(0), bins])[:, None], ladders, room.ions)
    steps = ladders.used * ions.per_series
    rows = over_ions(ions, ladders, note, with_row(room.rows, steps, jnp.full(room.rows.shape[1:], NO_ION, jnp.int32)))
    return TableRows(ions, rows, (steps + 1) >> 1)


@partial(kernel, static_argnames="keep")
def score_block(
    table: BlockTable, rows: jax.Array, passes: jax.Array, windows: jax.Array, keep: int
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """`_best_in_block` of the `[peptides, spectra]` scores."""
    by_pass = rows.reshape(-1, _IONS_PER_PASS, rows.shape[2])

    def add(number: jax.Array, total: jax.Array) -> jax.Array:
        for ion in table.rows(row_at(by_pass, number)):
            total += gather(table.values, ion)
        return total

    scores = repeat(passes, add, jnp.zeros((rows.shape[2], LANES), dtype=jnp.float32))
    return _best_in_block(scores, windows, keep)


def _best_in_block(scores: jax.Array, windows: jax.Array, keep: int) -> tuple[jax.Array, jax.Array, jax.Array]:
    """Each spectrum's `keep` best scores (-inf if it has fewer), their peptides, and the sum and sum of squares of all.

    Only the peptides in `windows`, `[first or past-the-last, isotope errors, spectra]`, count.
    """
    lanes = scores.shape[1]
    peptide = jnp.arange(len(scores), dtype=jnp.int32)[:, None]
    inside = sum((peptide >= first) & (peptide < last) for first, last in zip(*windows, strict=True)) > 0
    masked = lax.optimization_barrier(jnp.where(inside, scores, -jnp.inf))
    grouped = masked.reshape(-1, GROUP, lanes)
    counted = jnp.where(grouped > -jnp.inf, grouped, 0).astype(jnp.float64)
    moments = jnp.stack([_reduce_groups(jnp.add, power).sum(axis=0) for power in (counted, counted**2)])

    maxima = _reduce_groups(jnp.maximum, grouped).T
    groups = jnp.sort(lax.top_k(maxima, min(keep, maxima.shape[1]))[1], axis=1)
    peptides = (groups[:, :, None] * GROUP + jnp.arange(GROUP, dtype=jnp.int32)).reshape(lanes, -1)
    lane = jnp.arange(lanes, dtype=jnp.int32)[:, None]
    best, places = lax.top_k(gather(masked.ravel(), peptides * lanes + lane), keep)
    return best, jnp.take_along_axis(peptides, places, axis=1), moments


def _reduce_groups(combine: Callable[..., jax.Array], grouped: jax.Array) -> jax.Array:
    """Reduce the middle axis by halves: elementwise steps keep the lanes vectorised."""
    while (size := grouped.shape[1]) > 1:
        grouped = combine(grouped[:, : size // 2], grouped[:, size // 2 :])
    return grouped[:, 0]

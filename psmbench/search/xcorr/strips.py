"""Spectra laid end to end, and stored only where their values change.

With fine bins, 90 peaks spread over 100,000 cells. Less its background such a spectrum is still a step function with
four steps a peak. A bitmap marks the cells where a step begins, and the marks up to a cell, counted, give its step. A
look-up is two reads, from tables about a tenth of the dense one's size.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from psmbench.search.xcorr.binning import BACKGROUND_REACH, BinnedPeaks
from psmbench.search.xcorr.ion_model import Stencil
from psmbench.search.xcorr.kernels import fold, gather, kernel, less_background
from psmbench.support.compute import pad_rows, padded_size
from psmbench.support.ragged import offsets_of, run_starts

# A strip's room. Only one spectrum that needs more gives the kernels another shape.
_CELLS, _FEW_CELLS, _PEAKS = 1 << 23, 1 << 18, 1 << 13
_WORD_BITS = 5  # a word of the bitmap covers 2**5 cells
_FIRST_ORIGIN = BACKGROUND_REACH + 3  # keeps cell 0 empty, for ions that do not count
_EDGES = (-BACKGROUND_REACH, 0, 1, BACKGROUND_REACH + 1)  # the steps of one peak


class Steps(NamedTuple):
    """Functions of a strip's cell that change at the same few cells."""

    words: Any  # uint64: the marks before this word's cells, then 32 bits that mark where steps begin
    values: Any  # [functions, steps]; step 0 lies before the first mark

    def step_of(self, cells: jax.Array) -> jax.Array:
        word = gather(self.words, cells >> _WORD_BITS)
        marks = word.astype(jnp.uint32) << (~cells & 31).astype(jnp.uint32)
        return (word >> 32).astype(jnp.int32) + lax.population_count(marks).astype(jnp.int32)

    def value(self, function: Any, steps: jax.Array) -> jax.Array:
        return gather(self.values.ravel(), function * self.values.shape[1] + steps)


def _cell_room(peaks: BinnedPeaks) -> int:
    """With coarse bins, the peaks fill a strip long before a large bitmap would."""
    return _FEW_CELLS if 32 * int(peaks.span.max(initial=0)) < _FEW_CELLS else _CELLS


def in_strips(peaks: BinnedPeaks, members: np.ndarray) -> list[np.ndarray]:
    """`members` in runs that each fit a strip."""
    cells, counts = offsets_of(peaks.span[members]) + _FIRST_ORIGIN, offsets_of(peaks.count[members])
    runs, start, room = [], 0, _cell_room(peaks)
    while start < len(members):
        by_cells = np.searchsorted(cells, cells[start] + room - _FIRST_ORIGIN, side="right")
        by_peaks = np.searchsorted(counts, counts[start] + _PEAKS, side="right")
        stop = max(int(min(by_cells, by_peaks)) - 1, start + 1)
        runs.append(members[start:stop])
        start = stop
    return runs


@dataclass(frozen=True, eq=False)
class Strip:
    """Some queries' spectra. Make and use it inside `jax.enable_x64()`."""

    places: np.ndarray  # [(the cell of bin 0, `BinnedPeaks.end`), members]
    spectrum: Steps  # two functions: the spectrum less its background, and Sp's heights
    _marks: np.ndarray
    _peak_room: int

    @classmethod
    def of(cls, peaks: BinnedPeaks, members: np.ndarray) -> Self:
        edges = (offsets_of(peaks.span[members]) + _FIRST_ORIGIN).astype(np.int32)
        counts, rows = peaks.count[members], peaks.rows_of(members)
        cells, height = np.repeat(edges[:-1], counts) + peaks.bin[rows], peaks.height[rows]
        cell_room, peak_room = padded_size(int(edges[-1]), _cell_room(peaks)), padded_size(len(rows), _PEAKS)
        marks = _distinct_sums(cells, _EDGES, cell_room)

        own, around, sp_height = heights = np.zeros((3, len(_EDGES) * peak_room + 1), dtype=np.int32)
        enters, at, leaves = (np.searchsorted(marks, cells + _EDGES[edge]) + 1 for edge in (0, 1, 3))
        own[at], sp_height[at], around[enters] = height, peaks.sp_height[rows], height
        around[leaves] -= height
        around[:] = np.cumsum(around, dtype=np.int32) - own
        spectrum = Steps(_bitmap(marks, cell_room), _step_values(heights))
        return cls(np.stack([edges[:-1], peaks.end[members]]), spectrum, marks, peak_room)

    def places_of(self, positions: np.ndarray, count: int) -> np.ndarray:
        """`[2, count]` places of the members at some positions, padded."""
        return self.places.take(pad_rows(positions, count), axis=1)

    def folded_marks(self, stencils: tuple[Stencil, ...]) -> np.ndarray:
        """The cells where the functions of `folded` change."""
        shifts = {-offset for stencil in stencils for offset, _ in stencil}
        return _distinct_sums(self._marks, tuple(shifts), len(self.spectrum.words) << _WORD_BITS)

    def folded(self, stencils: tuple[Stencil, ...], marks: np.ndarray | None = None) -> Steps:
        """One function for each stencil: what an ion in a cell scores."""
        shifts = {-offset for stencil in stencils for offset, _ in stencil}
        cell_room = len(self.spectrum.words) << _WORD_BITS
        marks = self.folded_marks(stencils) if marks is None else marks
        cells = np.zeros(len({edge + shift for edge in _EDGES for shift in shifts}) * self._peak_room + 1, np.int32)
        cells[1 : len(marks) + 1] = marks
        return Steps(_bitmap(marks, cell_room), _fold_steps(self.spectrum, cells, stencils))


def _distinct_sums(cells: np.ndarray, shifts: tuple[int, ...], room: int) -> np.ndarray:
    """Every cell plus every shift that is under `room`, ascending."""
    sums = (cells + np.array(shifts, dtype=np.int32)[:, None]).ravel()
    sums.sort(kind="stable")  # which merges the sorted runs
    sums = sums[: np.searchsorted(sums, np.int32(room))]
    return sums.compress(run_starts(sums))


def _bitmap(marks: np.ndarray, cells: int) -> jax.Array:
    """Most words have no mark, so each count is repeated up to the next word that has, at the speed of a copy."""
    firsts = np.flatnonzero(run_starts(marks >> _WORD_BITS))
    marked = marks[firsts] >> _WORD_BITS
    lengths = np.diff(marked, prepend=-1, append=(cells >> _WORD_BITS) - 1)
    words = np.repeat(np.append(firsts, len(marks)).astype(np.uint64) << 32, lengths)
    words[marked] |= np.bitwise_or.reduceat(np.uint32(1) << (marks & 31).view(np.uint32), firsts)
    return jax.device_put(words)


@kernel
def _step_values(heights: jax.Array) -> jax.Array:
    own, around, sp_height = lax.split(heights, [1, 1, 1])
    return lax.concatenate([less_background(own, around), sp_height.astype(jnp.float32)], 0)


def spectrum_around(spectrum: Steps, cells: jax.Array, offsets: tuple[int, ...]) -> jax.Array:
    """`[offsets, *cells]`: the spectrum less its background, that many bins above each cell."""
    shifted = cells + np.array(offsets, dtype=np.int32).reshape(-1, *[1] * cells.ndim)
    last = (len(spectrum.words) << _WORD_BITS) - 1
    return spectrum.value(0, spectrum.step_of(lax.clamp(np.int32(0), shifted, np.int32(last))))


@partial(kernel, static_argnames="stencils")
def _fold_steps(spectrum: Steps, cells: jax.Array, stencils: tuple[Stencil, ...]) -> jax.Array:
    offsets = tuple({offset: None for stencil in stencils for offset, _ in stencil})
    around = dict(zip(offsets, lax.optimization_barrier(spectrum_around(spectrum, cells, offsets)), strict=True))
    return jnp.stack([fold(around.__getitem__, stencil) for stencil in stencils])

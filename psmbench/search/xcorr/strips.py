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
_CELL_ROOMS, _PEAKS = (1 << 18, 1 << 21, 1 << 23), 1 << 13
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
    """With coarse bins or crowded spectra, the peaks fill a strip long before a large bitmap would."""
    return next((room for room in _CELL_ROOMS if room >= peaks.cells_per_peak * _PEAKS), _CELL_ROOMS[-1])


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
        words = _bitmap(marks, cell_room)

        own, around, sp_height = heights = np.zeros((3, len(_EDGES) * peak_room + 1), dtype=np.int32)
        enters, at, leaves = (_marks_up_to(words, cells + _EDGES[edge]) for edge in (0, 1, 3))
        own[at], sp_height[at], around[enters] = height, peaks.sp_height[rows], height
        around[leaves] -= height
        around[:] = np.cumsum(around, dtype=np.int32) - own
        spectrum = Steps(jax.device_put(words), _step_values(heights))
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
        return Steps(jax.device_put(_bitmap(marks, cell_room)), _fold_steps(self.spectrum, cells, stencils))


def _distinct_sums(cells: np.ndarray, shifts: tuple[int, ...], room: int) -> np.ndarray:
    """Every cell plus every shift that is under `room`, ascending."""
    sums = (cells + np.array(shifts, dtype=np.int32)[:, None]).ravel()
    sums.sort(kind="stable")  # which merges the sorted runs
    sums = sums[: np.searchsorted(sums, np.int32(room))]
    return sums.compress(run_starts(sums))


def _bitmap(marks: np.ndarray, cells: int) -> np.ndarray:
    """Most words have no mark, so each count is repeated up to the next word that has, at the speed of a copy."""
    firsts = np.flatnonzero(run_starts(marks >> _WORD_BITS))
    marked, counts = (marks.take(firsts) >> _WORD_BITS).astype(np.intp), np.append(firsts, len(marks))
    words = np.repeat(counts << 32, np.diff(marked, prepend=-1, append=(cells >> _WORD_BITS) - 1))
    # No two marks share a bit, so a word's bits are a difference of running totals, even where those wrap around.
    totals = np.zeros(len(marks) + 1, dtype=np.uint32)
    np.cumsum(np.uint32(1) << (marks & 31).view(np.uint32), out=totals[1:], dtype=np.uint32)
    words[marked] = firsts << 32 | np.diff(totals.take(counts))
    return words.view(np.uint64)


def _marks_up_to(words: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """`Steps.step_of`, outside a kernel."""
    word = words.take(cells >> _WORD_BITS)
    return (word >> 32).view(np.int64) + np.bitwise_count(word.astype(np.uint32) << (~cells & 31).astype(np.uint32))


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

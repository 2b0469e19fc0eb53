"""XCorr of a batch of queries against one index slice: feeds the kernels in the form that suits the search."""

from collections.abc import Callable, Iterator
from functools import partial

import jax
import numpy as np

from psmbench.search import kernels
from psmbench.search.binning import BinnedPeaks
from psmbench.search.hits import Hits, Scored
from psmbench.search.index import PeptideIndex
from psmbench.search.ion_model import IonModel, padded_length
from psmbench.search.kernels import TILE
from psmbench.search.queries import Queries
from psmbench.support.compute import pad_rows
from psmbench.support.ragged import concatenated_ranges, place_in_run

# (spectra, the spectrum of each candidate, their [candidates, length] residue masses) -> which of them to score
CandidateFilter = Callable[..., np.ndarray]

LANES = 32
_BLOCKS_PER_TASK = 8  # neighbouring blocks share most candidates, whose ion rows are then made once
_CHUNK = 16 * TILE
_TABLE_CELLS = 1 << 20  # dense spectra per task in the pair form: about the size of the second-level cache
_LARGEST_BLOCK_BINS = 16_384
_LEAST_LANE_USE = 0.08


def spectra_per_task(bins: int) -> int:
    return int(np.clip(_TABLE_CELLS // bins, 2, 256))


class XCorrScorer:
    """Blocks suit wide windows and coarse bins. With few shared candidates or huge dense spectra, pairs are faster."""

    def __init__(self, queries: Queries, peaks: BinnedPeaks, model: IonModel, keep: int) -> None:
        self._queries, self._peaks, self._model, self._keep = queries, peaks, model, keep

    def tasks(self, index: PeptideIndex, allow: CandidateFilter | None) -> Iterator[Callable[[], Scored]]:
        first, last = self._queries.candidate_ranges(index)
        members = np.flatnonzero((last > first).any(axis=1))
        for group in self._queries.groups(members, LANES * _BLOCKS_PER_TASK):
            if allow is None and self._blocks_pay(first[group], last[group]):
                yield partial(self._score_blocks, index, group, first[group], last[group])
                continue
            for few in self._queries.groups(group, spectra_per_task(self._peaks.bins)):
                yield partial(self._score_pairs, index, few, first[few], last[few], allow)

    def _blocks_pay(self, first: np.ndarray, last: np.ndarray) -> bool:
        starts = np.arange(0, len(first), LANES)
        spans = np.maximum.reduceat(last[:, -1], starts) - np.minimum.reduceat(first[:, 0], starts)
        lane_use = (last - first).sum() / (LANES * spans.sum())
        return self._peaks.bins <= _LARGEST_BLOCK_BINS and lane_use >= _LEAST_LANE_USE and self._keep <= kernels.GROUP

    def _fold(self, members: np.ndarray, rows: int, by_lane: bool) -> jax.Array:
        _, stencils, _ = self._model.layout(int(self._queries.fragment_charges[members[0]]))
        ends = pad_rows(self._peaks.end[members], rows)
        return kernels.fold_spectra(self._peaks.running_totals(members, rows), ends, stencils, by_lane)

    def _ion_rows(self, index: PeptideIndex, peptides: np.ndarray | slice, query: int) -> tuple[jax.Array, np.ndarray]:
        """The rows of up to `_CHUNK` peptides, and the most bonds in each tile of them."""
        series, _, table_of = self._model.layout(int(self._queries.fragment_charges[query]))
        lengths = index.length[peptides]
        bonds = pad_rows(lengths, _CHUNK, fill=1).reshape(-1, TILE).max(axis=1).astype(np.int32) - 1
        codes = pad_rows(index.codes(peptides, padded_length(int(lengths.max()))), _CHUNK)
        tiles = np.int32(-(-len(lengths) // TILE))
        model = self._model
        return kernels.ion_rows(codes, tiles, model.masses, model.grid, series, table_of, self._peaks.bins), bonds

    @jax.enable_x64()
    def _score_blocks(self, index: PeptideIndex, members: np.ndarray, first: np.ndarray, last: np.ndarray) -> Scored:
        blocks = [slice(start, start + LANES) for start in range(0, len(members), LANES)]
        tables = [self._fold(members[block], LANES, by_lane=True) for block in blocks]
        windows = [
            pad_rows(np.stack([first[block], last[block]], axis=1), LANES).transpose(1, 2, 0) for block in blocks
        ]
        spans = [(int(first[block].min()), int(last[block].max())) for block in blocks]
        found, moments = [], np.zeros((3, len(members)))
        moments[0] = (last - first).sum(axis=1)
        for start in range(int(first.min()), int(last.max()), _CHUNK):
            stop = min(start + _CHUNK, int(last.max()))
            if not ((first < stop) & (last > start)).any():
                continue
            rows, bonds = self._ion_rows(index, slice(start, stop), members[0])
            results = []
            for block, table, window, (low, high) in zip(blocks, tables, windows, spans, strict=True):
                if low < stop and high > start:
                    tiles = np.array([max(low - start, 0) // TILE, -(-(min(high, stop) - start) // TILE)], np.int32)
                    local = (window - start).astype(np.int32)
                    results.append((block, kernels.best_in_block(table, rows, bonds, local, tiles, self._keep)))
            for block, result in results:
                scores, peptides, sums = map(np.asarray, result)
                lane, place = np.nonzero(scores > -np.inf)
                found.append(Hits(members[block][lane], peptides[lane, place] + start, scores[lane, place]))
                moments[1:, block] += sums[:, : len(members[block])]
        return Scored(members, Hits.concatenate(found).best(self._keep), moments)

    @jax.enable_x64()
    def _score_pairs(
        self,
        index: PeptideIndex,
        members: np.ndarray,
        first: np.ndarray,
        last: np.ndarray,
        allow: CandidateFilter | None,
    ) -> Scored:
        tables = self._fold(members, spectra_per_task(self._peaks.bins), by_lane=False)
        found, moments = [], np.zeros((3, len(members)))
        for member, peptides in _pairs_in_pieces(first, last):
            if allow is not None:
                masses = self._model.masses[index.codes(peptides, int(index.length[peptides].max()))]
                allowed = allow(self._queries.spectra, self._queries.spectrum[members[member]], masses)
                member, peptides = member[allowed], peptides[allowed]
            scores = np.zeros(len(peptides), dtype=np.float32)
            # Peptides of like length share a chunk, so little of it is padding.
            by_length = np.argsort(index.length[peptides], kind="stable")
            results = []
            for start in range(0, len(peptides), _CHUNK):
                chunk = by_length[start : start + _CHUNK]
                rows, bonds = self._ion_rows(index, peptides[chunk], members[0])
                spectrum, tiles = pad_rows(member[chunk].astype(np.int32), _CHUNK), np.int32(-(-len(chunk) // TILE))
                results.append((chunk, kernels.score_pairs(tables, rows, bonds, spectrum, tiles)))
            for chunk, result in results:
                scores[chunk] = np.asarray(result)[: len(chunk)]
            for power in range(3):
                moments[power] += np.bincount(member, scores.astype(np.float64) ** power, minlength=len(members))
            best = _best_pairs(member, scores, self._keep)
            found.append(Hits(members[member[best]], peptides[best], scores[best]))
        return Scored(members, Hits.concatenate(found).best(self._keep), moments)


def _pairs_in_pieces(
    first: np.ndarray, last: np.ndarray, size: int = 1 << 16
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """(member, peptide) for every candidate, in order, at most `size` at a time."""
    counts = (last - first).ravel()
    member, ends = np.repeat(np.arange(len(first)), first.shape[1]), np.cumsum(counts)
    for start in range(0, int(ends[-1]), size):
        skipped = np.clip(start - (ends - counts), 0, counts)
        taken = np.clip(start + size - (ends - counts), 0, counts) - skipped
        yield np.repeat(member, taken), concatenated_ranges(first.ravel() + skipped, taken)


def _best_pairs(member: np.ndarray, scores: np.ndarray, keep: int) -> np.ndarray:
    """Positions of each member's best scores. Sorting one packed integer is many times faster than a lexsort."""
    packed = np.sort(member << 48 | (2**31 - scores.astype(np.int64)) << 16 | np.arange(len(member)))
    return packed[place_in_run(member) < keep] & 0xFFFF

"""XCorr of a batch of queries against one index slice: feeds the kernels in the form that suits the search."""

from collections.abc import Callable, Iterator
from functools import partial

import jax
import numpy as np

from psmbench.search.index.peptides import PeptideIndex
from psmbench.search.queries import Hits, Queries, Scored
from psmbench.search.xcorr import kernels
from psmbench.search.xcorr.binning import BinnedPeaks
from psmbench.search.xcorr.ion_model import IonModel, padded_length
from psmbench.search.xcorr.kernels import LONG_CHUNK, SHORT_CHUNK, Series
from psmbench.support.compute import pad_rows, padded_size
from psmbench.support.ragged import concatenated_ranges, place_in_run

# (spectra, the spectrum of each candidate, their [candidates, length] residue masses) -> which of them to score
CandidateFilter = Callable[..., np.ndarray]

LANES = 32
_BLOCKS_PER_TASK = 16  # neighbouring blocks share most candidates, whose bins are then worked out once
_LARGEST_BLOCK_BINS = 16_384
_LEAST_LANE_USE = 0.08


class XCorrScorer:
    """Blocks suit wide windows and coarse bins. With few shared candidates or huge dense spectra, pairs are faster."""

    def __init__(self, queries: Queries, peaks: BinnedPeaks, model: IonModel, keep: int) -> None:
        self._queries, self._peaks, self._model, self._keep = queries, peaks, model, keep
        self._block_bins = padded_size(int(peaks.span.max(initial=0)), minimum=3072)

    def tasks(self, index: PeptideIndex, allow: CandidateFilter | None) -> Iterator[Callable[[], Scored]]:
        first, last = self._queries.candidate_ranges(index)
        members = np.flatnonzero((last > first).any(axis=1))
        blocks_fit = allow is None and self._block_bins <= _LARGEST_BLOCK_BINS and self._keep <= kernels.GROUP
        for group in self._queries.groups(members, LANES * _BLOCKS_PER_TASK):
            starts = np.arange(0, len(group), LANES)
            spans = np.maximum.reduceat(last[group, -1], starts) - np.minimum.reduceat(first[group, 0], starts)
            lane_use = (last[group] - first[group]).sum() / (LANES * np.maximum(spans, SHORT_CHUNK).sum())
            if blocks_fit and lane_use >= _LEAST_LANE_USE:
                chunk = LONG_CHUNK if spans.mean() > 2 * LONG_CHUNK else SHORT_CHUNK
                yield partial(self._score_blocks, index, group, first[group], last[group], chunk)
            else:
                for few in self._peaks.in_strips(group):
                    yield partial(self._score_pairs, index, few, first[few], last[few], allow)

    def _counted_bins(
        self, index: PeptideIndex, peptides: np.ndarray | slice, series: tuple[Series, ...], live: np.ndarray
    ) -> tuple[jax.Array, np.int32]:
        """The bins of up to `live.shape[1]` peptides, and the most bonds that any of them has."""
        longest = int(index.length[peptides].max())
        codes = index.windows(peptides, padded_length(longest), live.shape[1])
        _, bins = kernels.ion_bins(codes, self._model.masses, self._model.grid, live, series, self._peaks.bin_type)
        return bins, np.int32(longest - 1)

    @jax.enable_x64()
    def _score_blocks(
        self, index: PeptideIndex, members: np.ndarray, first: np.ndarray, last: np.ndarray, chunk: int
    ) -> Scored:
        series, stencils, table_of = self._model.layout(int(self._queries.fragment_charges[members[0]]))
        blocks = []
        for lanes in (slice(start, start + LANES) for start in range(0, len(members), LANES)):
            totals = self._peaks.block(members[lanes], LANES, self._block_bins)
            tables = kernels.fold_block(totals, pad_rows(self._peaks.end[members[lanes]], LANES), stencils)
            windows = pad_rows(np.stack([first[lanes], last[lanes]], axis=1).astype(np.int32), LANES).transpose(1, 2, 0)
            blocks.append((lanes, tuple(tables[table] for table in table_of), np.ascontiguousarray(windows)))

        found, moments = [], np.zeros((3, len(members)))
        moments[0] = (last - first).sum(axis=1)
        live = np.repeat(np.array([[0], [self._peaks.end[members].max()]], dtype=np.int32), chunk, axis=1)
        for start in range(int(first.min()), int(last.max()), chunk):
            stop = min(start + chunk, int(last.max()))
            overlaps = (first < stop) & (last > start)
            if not overlaps.any():
                continue
            bins, bonds = self._counted_bins(index, slice(start, stop), series, live)
            for lanes, tables, windows in (block for block in blocks if overlaps[block[0]].any()):
                result = kernels.best_in_block(kernels.score_block(tables, bins, bonds), windows - start, self._keep)
                scores, peptides, sums = (np.asarray(array) for array in result)
                lane, place = np.nonzero(scores > -np.inf)
                found.append(Hits(members[lanes][lane], peptides[lane, place] + start, scores[lane, place]))
                moments[1:, lanes] += sums[:, : len(members[lanes])]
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
        series, stencils, table_of = self._model.layout(int(self._queries.fragment_charges[members[0]]))
        totals, origins = self._peaks.strip(members, self._peaks.height)
        folded, origins = kernels.fold_strip(totals, stencils), origins + self._peaks.low[members]
        tables = tuple(folded[table] for table in table_of)
        found, moments = [], np.zeros((3, len(members)))
        for member, peptides in _pairs_in_pieces(first, last):
            if allow is not None:
                masses = self._model.masses[index.codes(peptides, int(index.length[peptides].max()))]
                allowed = allow(self._queries.spectra, self._queries.spectrum[members[member]], masses)
                member, peptides = member[allowed], peptides[allowed]
            scores = np.zeros(len(peptides), dtype=np.float32)
            # Peptides of like length share a chunk, so little of it is padding.
            by_length = np.argsort(index.length[peptides], kind="stable")[::-1]
            for start in range(0, len(peptides), SHORT_CHUNK):
                chunk = np.sort(by_length[start : start + SHORT_CHUNK])
                spectrum = pad_rows(member[chunk], SHORT_CHUNK)
                bins, bonds = self._counted_bins(index, peptides[chunk], series, self._peaks.live(members[spectrum]))
                scores[chunk] = np.asarray(kernels.score_pairs(tables, bins, bonds, origins[spectrum]))[: len(chunk)]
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

"""XCorr of a batch of queries against one index slice: splits the work into tasks, each in the form that suits it."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from psmbench.search.index.peptides import PeptideIndex
from psmbench.search.queries import CandidateFilter, Queries, Scored
from psmbench.search.xcorr.binning import BinnedPeaks
from psmbench.search.xcorr.block_tables import FINE_BINS, LANES
from psmbench.search.xcorr.blocks import GROUP, block_spans, score_in_blocks
from psmbench.search.xcorr.ion_model import IonModel
from psmbench.search.xcorr.kernels import CHUNK
from psmbench.search.xcorr.pairs import score_in_pairs
from psmbench.search.xcorr.strips import in_strips
from psmbench.support.compute import padded_size

_QUERIES_PER_GROUP = 16 * LANES  # neighbouring blocks share most candidates, whose bins are then worked out once
_TABLE_ROWS_PER_TASK, _MOST_TABLE_ROWS = 1 << 19, 3 << 19  # 64 MB, unless one block alone needs more
_LEAST_BINS, _BINS_PER_DISTINCT_ROW = 3072, 4
# What one pair costs in the pair form would pay for this many lanes of a block, or for folding this many of its cells.
_LANES_PER_PAIR, _CELLS_PER_PAIR = 20, 50


class XCorrScorer:
    """Blocks suit spectra that share many candidates. Otherwise pairs are faster. Both give the same scores."""

    def __init__(self, queries: Queries, peaks: BinnedPeaks, model: IonModel, keep: int) -> None:
        self._queries, self._peaks, self._model, self._keep = queries, peaks, model, keep

    def tasks(self, index: PeptideIndex, allow: CandidateFilter | None) -> Iterator[Callable[[], Scored]]:
        first, last = self._queries.candidate_ranges(index)
        given = self._queries, self._peaks, self._model, self._keep, index
        groups = self._queries.groups(np.flatnonzero((last > first).any(axis=1)), _QUERIES_PER_GROUP)
        for group in reversed(groups):  # the highest charges take longest, and would leave a thread idle at the end
            bins = padded_size(int(self._peaks.span[group].max()), minimum=_LEAST_BINS)
            rows = (bins if bins < FINE_BINS else bins // _BINS_PER_DISTINCT_ROW) * len(self._model.stencils)
            blocks_can = allow is None and self._keep <= GROUP and rows <= _MOST_TABLE_ROWS
            if blocks_can and _blocks_are_faster(first[group], last[group], rows):
                for few in self._queries.groups(group, LANES * max(_TABLE_ROWS_PER_TASK // rows, 1)):
                    yield partial(score_in_blocks, *given, few, first[few], last[few], bins)
            else:
                for few in in_strips(self._peaks, group):
                    yield partial(score_in_pairs, *given, few, first[few], last[few], allow)


def _blocks_are_faster(first: np.ndarray, last: np.ndarray, table_rows: int) -> bool:
    per_lane = np.maximum(block_spans(first, last), CHUNK) / _LANES_PER_PAIR + table_rows / _CELLS_PER_PAIR
    return bool(LANES * per_lane.sum() < (last - first).sum())

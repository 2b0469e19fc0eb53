"""The best candidates of a batch's queries so far, with their peptides copied out of the index slices."""

import numpy as np

from psmbench.search.index.peptides import PeptideIndex
from psmbench.search.queries import Hits, Scored

_ROWS_PER_COPY = 1 << 15  # copying takes many times the memory of the copy


class Shortlist:
    def __init__(self, queries: int, keep: int, code_type: np.dtype) -> None:
        self.moments = np.zeros((3, queries))  # see `Scored`
        self._keep, self._code_type, self._room = keep, code_type, 2 * keep * queries
        self._hits: list[Hits] = []
        self._peptides: list[PeptideIndex] = []
        self._rows = 0

    def add(self, scored: Scored, peptides: PeptideIndex) -> None:
        """`peptides` has a row for each of the hits."""
        self.moments[:, scored.members] += scored.moments
        self._append(scored.hits, [peptides])
        if self._rows > self._room:  # wide windows reach into many slices, each of which offers its own best
            hits, every = self.best()
            chunks = np.split(hits.peptide, range(_ROWS_PER_COPY, len(hits.peptide), _ROWS_PER_COPY))
            self._append(hits, [every.take(rows) for rows in chunks])

    def best(self) -> tuple[Hits, PeptideIndex]:
        """Each query's best hits, and the peptides whose rows they name. This empties the list."""
        hits, peptides = Hits.concatenate(self._hits), PeptideIndex.concatenate(self._peptides, self._code_type)
        self._hits, self._peptides, self._rows = [], [], 0
        return hits.best(self._keep, ties=peptides.key), peptides

    def _append(self, hits: Hits, peptides: list[PeptideIndex]) -> None:
        self._hits.append(Hits(hits.query, self._rows + np.arange(len(hits.query)), hits.score))
        self._peptides += peptides
        self._rows += len(hits.query)

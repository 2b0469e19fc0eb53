"""The best candidates of each query, gathered from many small pieces of work."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from psmbench.support.ragged import place_in_run


@dataclass(frozen=True, eq=False)
class Hits:
    query: np.ndarray
    peptide: np.ndarray  # a row of the index
    score: np.ndarray

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        empty = np.zeros(0, dtype=np.int64)
        return cls(*(np.concatenate([empty, *(getattr(part, name) for part in parts)]) for name in cls.__annotations__))

    def best(self, keep: int, ties: np.ndarray | None = None) -> Self:
        """The `keep` best of each query, by query and then best first. Ties go to the lowest `ties` or peptide."""
        order = np.lexsort((self.peptide if ties is None else ties, -self.score, self.query))
        order = order[place_in_run(self.query[order]) < keep]
        return type(self)(self.query[order], self.peptide[order], self.score[order])


@dataclass(frozen=True, eq=False)
class Scored:
    """What one task found for the queries `members`."""

    members: np.ndarray
    hits: Hits
    moments: np.ndarray  # [3, members]: the count, sum and sum of squares of all their candidates' scores

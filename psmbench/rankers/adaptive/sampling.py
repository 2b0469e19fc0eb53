"""How `adaptive` saves work on a large run: it trains on a sample, and weighs only each spectrum's contenders.

Spectra come in the order of a hash, so the first ones are a fair sample.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from psmbench.rankers.core.base import Model
from psmbench.rankers.core.candidates import Candidates
from psmbench.rankers.core.training import confident_targets
from psmbench.rankers.percolator import Percolator
from psmbench.support.errors import TooLittleData
from psmbench.support.ragged import place_in_run, run_starts

SHARED_SPECTRA = 15_000  # of the whole table; a run with more is large
_LEAST_CONFIDENT = 4_000
_CONTENDERS = 3


def shared_rows(candidates: Candidates) -> int:
    """How many of the first rows belong to the spectra that every fold trains on, unless it holds them out."""
    return int(np.searchsorted(candidates.spectrum, SHARED_SPECTRA))


def fit_first(train: Candidates, is_decoy: np.ndarray, fdr: float, seed: int) -> tuple[Model, int]:
    """`percolator` on the sample, and how many rows that is: more than the shared ones if few are identified."""

    def fitted(size: int) -> tuple[Model, int]:
        return Percolator(train_fdr=fdr).fit(train.take(np.arange(size)), is_decoy[:size], seed), size

    if 0 < (shared := shared_rows(train)) < len(train):
        with suppress(TooLittleData):
            first, _ = fitted(shared)
            confident = np.sort(confident_targets(train, is_decoy, first.score(train), fdr))
            if len(confident) >= _LEAST_CONFIDENT:
                needed = int(np.searchsorted(train.spectrum, train.spectrum[confident[_LEAST_CONFIDENT - 1]], "right"))
                return (first, shared) if needed <= shared else fitted(needed)
    return fitted(len(train))


def contenders(candidates: Candidates, first: Model) -> np.ndarray:
    """The rows of each spectrum's best few by the `first` model, ascending."""
    order = np.lexsort((-first.score(candidates), candidates.spectrum))
    return np.sort(order[place_in_run(candidates.spectrum) < _CONTENDERS])


def for_contenders(model: Model, first: Model) -> Model:
    """A `model` that is asked about the contenders alone. The others score 1 below their spectrum's last contender."""

    def score(candidates: Candidates) -> np.ndarray:
        rows = contenders(candidates, first)
        theirs = model.score(candidates.take(rows))
        _, firsts = np.unique(candidates.spectrum[rows], return_index=True)
        scores = np.minimum.reduceat(theirs, firsts)[np.cumsum(run_starts(candidates.spectrum)) - 1] - 1
        scores[rows] = theirs
        return scores

    return replace(model, score=score)

"""Rankers whose outcome is known in advance, to show that counting and the audit work."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np
from pydantic import Field

from psmbench.rankers.core.base import Model, Ranker
from psmbench.rankers.core.candidates import Candidates
from psmbench.rankers.core.training import best_feature
from psmbench.support.hashing import derive_seed, hash_rows
from psmbench.tables.psms import SPECTRUM_KEY


class Random(Ranker):
    """A control that scores every PSM at random, and so should find next to nothing."""

    learns: ClassVar[bool] = False

    def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
        return Model(lambda candidates: _match_hashes(candidates, derive_seed(seed, "random")) / 2.0**64)


class Leaky(Ranker):
    """A control that remembers which PSMs were decoys and marks them down, which the audit should call invalid.

    It is trained on every PSM. With `cross_fit = true` it has seen no PSM that it scores, and the leak is gone.
    """

    cross_fit: bool = False
    leak: float = Field(2.0, ge=0)  # the markdown, in standard deviations of the decoys' best feature

    def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
        seen_decoys = _match_hashes(train, 0)[is_decoy]
        return marking_down(train, is_decoy, self.leak, lambda some: np.isin(_match_hashes(some, 0), seen_decoys))


def marking_down(
    train: Candidates, is_decoy: np.ndarray, leak: float, is_marked: Callable[[Candidates], np.ndarray]
) -> Model:
    """The best feature, less `leak` of the decoys' standard deviations for each marked PSM."""
    column, sign = best_feature(train, is_decoy)
    markdown = leak * (float(train.features[is_decoy, column].std()) if is_decoy.any() else 0.0)
    return Model(
        lambda some: sign * some.features[:, column] - markdown * is_marked(some),
        {"feature": train.names[column], "sign": sign},
    )


def _match_hashes(candidates: Candidates, seed: int) -> np.ndarray:
    return hash_rows(*(candidates.info[name] for name in (*SPECTRUM_KEY, "charge", "peptide")), seed=seed)

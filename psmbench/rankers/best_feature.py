"""The baselines that learn nothing."""

from typing import ClassVar

import numpy as np

from psmbench.rankers.core.base import Model, Ranker
from psmbench.rankers.core.candidates import Candidates
from psmbench.rankers.core.sequest_scores import xcorr_of
from psmbench.rankers.core.training import best_feature


class BestFeature(Ranker):
    """The single feature, either way up, that accepts the most targets."""

    learns: ClassVar[bool] = False

    def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
        column, sign = best_feature(train, is_decoy)
        details = {"feature": train.names[column], "sign": sign}
        return Model(lambda candidates: sign * candidates.features[:, column], details)


class XCorrAlone(Ranker):
    """The search's XCorr, as it is."""

    learns: ClassVar[bool] = False
    chooses_features: ClassVar[bool] = False

    def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
        return Model(xcorr_of)


class SearchScoreAlone(Ranker):
    """The score that our search ranked by, as it is."""

    learns: ClassVar[bool] = False
    chooses_features: ClassVar[bool] = False

    def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
        name = "search_score" if "search_score" in train.names else "xcorr"
        return Model(lambda candidates: candidates.column(name))

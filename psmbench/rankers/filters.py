"""The fixed thresholds on SEQUEST's scores that Keller et al. (2002, figure 5A) compare with."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from psmbench.rankers.core.base import Model, Ranker
from psmbench.rankers.core.candidates import Candidates
from psmbench.rankers.core.sequest_scores import charges_of, column_or_zeros, enzymatic_termini, top_hits, xcorr_of


class ThresholdFilter(Ranker):
    """Top hits that pass fixed thresholds on XCorr, deltaCn, Sp rank and termini come first, in XCorr order."""

    min_xcorr: tuple[float, float, float] = (2.0, 2.0, 2.0)  # for 1+, 2+, and 3+ or more
    min_delta_cn: float = 0.1
    max_sp_rank: int | None = Field(50, ge=1)
    min_termini: int = Field(1, ge=0, le=2)

    learns: ClassVar[bool] = False
    chooses_features: ClassVar[bool] = False

    def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
        def score(candidates: Candidates) -> np.ndarray:
            return self.passes(candidates) + np.arctan(xcorr_of(candidates)) / np.pi

        return Model(score, columns=lambda candidates: {"passes": self.passes(candidates)})

    def passes(self, candidates: Candidates) -> np.ndarray:
        xcorr, charges = xcorr_of(candidates), charges_of(candidates)
        charges = np.where(charges == 0, 2, np.minimum(charges, 3))
        passed = np.zeros(len(candidates), dtype=bool)
        passed[top_hits(candidates, xcorr)] = True
        passed &= (xcorr >= np.array(self.min_xcorr)[charges - 1]) & (
            candidates.column("delta_cn") >= self.min_delta_cn
        )
        if self.max_sp_rank:
            passed &= column_or_zeros(candidates, "ln_sp_rank") < np.log(self.max_sp_rank + 0.5)
        return passed & (enzymatic_termini(candidates) >= self._termini_needed(charges, xcorr))

    def _termini_needed(self, charges: np.ndarray, xcorr: np.ndarray) -> np.ndarray | int:
        return self.min_termini


class Filter1(ThresholdFilter):
    """Washburn's filter: XCorr of 1.9, 2.2 and 3.75 by charge, deltaCn 0.1, and termini by charge and XCorr."""

    min_xcorr: tuple[float, float, float] = (1.9, 2.2, 3.75)
    max_sp_rank: int | None = Field(None, ge=1)

    def _termini_needed(self, charges: np.ndarray, xcorr: np.ndarray) -> np.ndarray:
        return np.select([charges == 1, (charges == 2) & (xcorr >= 3)], [2, 0], self.min_termini)


class Filter2(ThresholdFilter):
    """A fixed filter: XCorr 2 (2.5 from 3+), deltaCn 0.1, Sp rank 50, one enzymatic terminus."""

    min_xcorr: tuple[float, float, float] = (2.0, 2.0, 2.5)


class Filter3(ThresholdFilter):
    """A fixed filter: XCorr 2, deltaCn 0.1, Sp rank 50, one enzymatic terminus."""


class Filter4(Filter2):
    """A fixed filter: XCorr 2 (2.5 from 3+), deltaCn 0.1, Sp rank 50, two enzymatic termini."""

    min_termini: int = Field(2, ge=0, le=2)


class Filter5(ThresholdFilter):
    """A fixed filter: XCorr 2, deltaCn 0.1, Sp rank 50, two enzymatic termini."""

    min_termini: int = Field(2, ge=0, le=2)

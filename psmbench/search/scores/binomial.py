"""A binomial probability, in the manner of Mascot. It is not that program, whose score is unpublished."""

import numpy as np
from pydantic import Field
from scipy.special import bdtrc

from psmbench.search.scores.base import Match, SearchScore
from psmbench.search.scores.matching import observable, peaks_hit, pick_peaks


class Binomial(SearchScore):
    """-10 log10 of the binomial chance of so many matched peaks, in Mascot's manner."""

    depths: tuple[int, ...] = Field((2, 4, 6, 8, 10), min_length=1)  # peaks kept per window; the best depth counts
    window: float = Field(100.0, gt=0)  # m/z

    def score(self, match: Match) -> np.ndarray:
        mz, _, rank = pick_peaks(match, per_window=max(self.depths), window=self.window)
        if not len(mz):
            return np.zeros(len(match.residue_masses))
        ions = np.hstack(list(match.ions().values()))
        tried, span, tolerance = observable(ions, mz, match)
        kept = rank[:, None] < np.array(self.depths)
        matched = (peaks_hit(ions, mz, match).astype(np.float32) @ kept.astype(np.float32)).astype(np.int64)
        chance = np.minimum(kept.sum(axis=0) * 2 * tolerance / span, 1.0)
        # Few (matched, tried) pairs occur among the candidates, so the tail is worked out once for each.
        tried = np.maximum(tried, matched.max(axis=1))
        counts, place = np.unique(tried, return_inverse=True)
        least = np.arange(matched.max() + 1)[:, None, None]
        tails = bdtrc(np.minimum(least, counts[:, None]) - 1, counts[:, None], chance)
        tail = tails[matched, place[:, None], np.arange(len(self.depths))].min(axis=1)
        return -10 * np.log10(np.maximum(tail, 1e-300))

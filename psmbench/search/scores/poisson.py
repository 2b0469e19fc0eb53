"""A Poisson e-value, in the manner of OMSSA. It is not that program."""

import numpy as np
from pydantic import Field
from scipy.special import gammainc

from psmbench.search.scores.base import Match, SearchScore
from psmbench.search.scores.matching import observable, peaks_hit, pick_peaks


class Poisson(SearchScore):
    """-log10 of a Poisson e-value for the number of matched peaks, in OMSSA's manner."""

    peaks_per_window: int = Field(2, ge=1)
    window: float = Field(27.0, gt=0)  # m/z
    # The score is the best over these noise floors, each a share of the tallest peak.
    noise_floors: tuple[float, ...] = Field((0.0, 0.025, 0.05, 0.1, 0.2), min_length=1)
    anchor_peaks: int = Field(6, ge=0)  # a candidate must match one of this many tallest peaks; 0 drops the rule

    def score(self, match: Match) -> np.ndarray:
        """-log10 P(at least the matches seen); `for_candidates` makes it an e-value."""
        mz, intensity, _ = pick_peaks(match, per_window=self.peaks_per_window, window=self.window)
        if not len(mz):
            return np.zeros(len(match.residue_masses))
        ions = np.hstack(list(match.ions().values()))
        hit = peaks_hit(ions, mz, match)
        tried, span, tolerance = observable(ions, mz, match)
        above = intensity[:, None] >= intensity.max() * np.array(self.noise_floors)
        matched = hit.astype(np.float32) @ above.astype(np.float32)
        expected = tried[:, None] * (2 * tolerance / span) * above.sum(axis=0)
        tail = np.where(matched > 0, gammainc(np.maximum(matched, 1), expected), 1.0).min(axis=1)
        if self.anchor_peaks:
            tail[~hit[:, np.argsort(-intensity, kind="stable")[: self.anchor_peaks]].any(axis=1)] = 1.0
        return -np.log10(np.maximum(tail, 1e-300))

    def for_candidates(self, scores: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        return scores - np.log10(candidates)

"""X!Tandem's hyperscore, without that program's conversion to an e-value."""

import numpy as np
from pydantic import Field
from scipy.special import gammaln

from psmbench.search.scores.base import Match, SearchScore
from psmbench.search.scores.matching import nearest_peaks, pick_peaks


class Hyperscore(SearchScore):
    """ln(matched intensity x b matches! x y matches!), X!Tandem's hyperscore."""

    peaks: int = Field(50, ge=1)  # the tallest this many are kept, scaled to a maximum of 100

    def score(self, match: Match) -> np.ndarray:
        mz, intensity, _ = pick_peaks(match, per_window=self.peaks, window=np.inf)
        total, factorials = np.zeros((2, len(match.residue_masses)))
        if not len(mz):
            return total
        heights = np.append(100 * intensity / intensity.max(), 0)
        for ions in match.ions().values():
            peak = nearest_peaks(ions, mz, match)
            total += heights[peak].cumsum(axis=1)[:, -1]  # unlike sum(), cumsum's rounding ignores the padding
            factorials += gammaln((peak < len(mz)).sum(axis=1) + 1)
        return np.log(np.maximum(total, 1)) + factorials

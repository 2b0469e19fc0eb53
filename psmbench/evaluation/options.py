"""What a suite's `[evaluation]` table may say."""

from pydantic import Field

from psmbench.support.settings import Settings


class EvaluationOptions(Settings):
    baseline: str | None = None  # the method that the leaderboard measures gains from; by default the first
    precursor_ppm: float = Field(10.0, gt=0)  # how close an accurate precursor must be to confirm a match
    conformance_q: float = Field(0.05, gt=0, le=1)
    gel_margin: float = Field(0.1, ge=0, lt=1)  # by which a slice's mass range is widened at each end

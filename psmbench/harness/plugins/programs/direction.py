"""Which way an outside program's score runs."""

import numpy as np
import pandas as pd

from psmbench.confidence.assign import accepted, assign_confidence
from psmbench.harness.plugins.programs.base import Program
from psmbench.support.errors import InputError

_Q = 0.05  # to accept anything here takes 20 targets in a row, which chance gives once in a million


def best_highest(program: Program, psms: pd.DataFrame, scores: np.ndarray, seed: int) -> tuple[np.ndarray, list[str]]:
    """The program's scores with the best highest, and notes. Scores that run against the stated way are refused."""
    scores = scores if program.higher_is_better else -scores
    is_scored = np.isfinite(scores)
    stated, opposite = (
        len(accepted(assign_confidence(psms[is_scored], sign * scores[is_scored], seed=seed).psms, _Q))
        for sign in (1, -1)
    )
    if opposite <= 2 * stated:
        return scores, []
    best = "lowest" if program.higher_is_better else "highest"
    if program.chooses_direction and "higher_is_better" not in program.model_fields_set:
        return -scores, [f"its best scores were its {best}, as when it falls back to one feature, and were ranked so"]
    raise InputError(
        f"the program's {program.score} runs backwards: with the {best} first, {opposite:,} PSMs are accepted at "
        f"q = {_Q}, against {stated:,}; if that is meant, set higher_is_better = {str(best == 'highest').lower()}"
    )

"""From scores to counted identifications. Every method's scores go through this one implementation."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from psmbench.confidence.competition import best_of_each, peptide_winners, tie_breakers
from psmbench.confidence.qvalues import posterior_error_probabilities, q_values
from psmbench.tables.psms import OPTIONAL_COLUMNS, spectrum_hashes

RESULT_COLUMNS = ("run", "scan", "charge", "peptide", "proteins", "is_decoy", "score", "q_value", "pep")
_CONTEXT_COLUMNS = ("sequence", "precursor", *OPTIONAL_COLUMNS)


@dataclass(frozen=True, eq=False)
class Identifications:
    """The winners of competition, decoys included, best first. The index is each row's position in the PSM table."""

    psms: pd.DataFrame
    peptides: pd.DataFrame


def assign_confidence(
    frame: pd.DataFrame, scores: np.ndarray, *, seed: int = 0, extra: dict[str, np.ndarray] | None = None
) -> Identifications:
    """Compete the PSMs of `frame` by `scores` and add q-values and PEPs. `extra` columns are carried along."""
    columns = [name for name in (*RESULT_COLUMNS[:6], *_CONTEXT_COLUMNS) if name in frame]
    scored = frame[columns].reset_index(drop=True).assign(score=np.asarray(scores, dtype=np.float64), **extra or {})
    ties = tie_breakers(scored, seed)
    rows = best_of_each(spectrum_hashes(scored), scored["score"].to_numpy(), ties)
    psms, ties = scored.iloc[rows], ties[rows]
    best = peptide_winners(psms, ties)
    return Identifications(with_confidence(psms, ties), with_confidence(psms.iloc[best], ties[best]))


def with_confidence(winners: pd.DataFrame, ties: np.ndarray) -> pd.DataFrame:
    """A table of winners at any level, sorted by `score`, with `q_value` and `pep` added."""
    winners = winners.iloc[np.lexsort((ties, -winners["score"].to_numpy()))]
    scores, is_decoy = winners["score"].to_numpy(), winners["is_decoy"].to_numpy(dtype=bool)
    winners = winners.assign(q_value=q_values(scores, is_decoy), pep=posterior_error_probabilities(scores, is_decoy))
    leading = [name for name in RESULT_COLUMNS if name in winners]
    return winners[leading + [name for name in winners if name not in leading]]


def accepted(results: pd.DataFrame, q: float = 0.01) -> pd.DataFrame:
    """The targets that a table accepts at a false discovery rate.

    Args:
        results: A table of PSMs, peptides or protein groups, with `is_decoy` and `q_value`.
        q: The largest q-value to accept.

    Returns:
        Those rows of the table.

    Example:
        >>> import pandas as pd
        >>> table = pd.DataFrame({"is_decoy": [False, True, False], "q_value": [0.005, 0.005, 0.03]})
        >>> len(psmbench.accepted(table)), len(psmbench.accepted(table, q=0.05))
        (1, 2)
    """
    return results[~results["is_decoy"] & (results["q_value"] <= q)]


def identification_curve(results: pd.DataFrame, thresholds: np.ndarray) -> np.ndarray:
    """How many targets are accepted at each q-value threshold."""
    return np.searchsorted(np.sort(accepted(results, 1.0)["q_value"].to_numpy()), thresholds, side="right")

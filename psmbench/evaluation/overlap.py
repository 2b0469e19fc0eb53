"""How far two methods' protein lists agree (Spivak et al. 2012, Barista, figure 2)."""

import numpy as np
import pandas as pd


def protein_overlap(first: pd.DataFrame, second: pd.DataFrame, thresholds: np.ndarray) -> pd.DataFrame:
    """`q both first_only second_only`, and how many of the last two are `is_gold`, for two tables of target groups.

    Methods group proteins differently, so a group counts as found by the other method if any member is. `both` counts
    the first method's groups.
    """
    counts = {"q": thresholds}
    for side, ours, theirs in (("first", first, second), ("second", second, first)):
        is_accepted = ours["q_value"].to_numpy() <= thresholds[:, None]
        is_shared = _best_q_of_members(ours, theirs) <= thresholds[:, None]
        counts.setdefault("both", (is_accepted & is_shared).sum(axis=1))
        counts[f"{side}_only"] = (is_accepted & ~is_shared).sum(axis=1)
        counts[f"{side}_only_gold"] = (is_accepted & ~is_shared & ours["is_gold"].to_numpy(dtype=bool)).sum(axis=1)
    return pd.DataFrame(counts)


def _best_q_of_members(ours: pd.DataFrame, theirs: pd.DataFrame) -> np.ndarray:
    best: dict[str, float] = {}
    for cell, q in zip(theirs["proteins"], theirs["q_value"], strict=True):
        for accession in cell.split(";"):
            best[accession] = min(q, best.get(accession, np.inf))
    return np.array([min(best.get(name, np.inf) for name in cell.split(";")) for cell in ours["proteins"]])

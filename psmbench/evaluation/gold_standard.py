"""Protein lists against evidence from other assays (Spivak et al. 2012, Barista, figure 3)."""

import numpy as np
import pandas as pd

from psmbench.evaluation.grids import rank_grid
from psmbench.tables.design import Design, ProteinSet


def gold_standard(design: Design) -> ProteinSet:
    """As in the paper, the proteins of more than average abundance; without abundances, those known to be present."""
    if not design.abundances:
        return design.present
    average = np.mean(list(design.abundances.values()))
    return ProteinSet(frozenset(name for name, copies in design.abundances.items() if copies > average))


def confirmed_proteins(proteins: pd.DataFrame, gold: ProteinSet) -> pd.DataFrame:
    """`rank confirmed`: how many of the best target groups hold a protein of `gold`. `proteins` is best first."""
    confirmed = np.cumsum(gold.holds_any(proteins["proteins"][~proteins["is_decoy"]]))
    ranks = rank_grid(len(confirmed))
    return pd.DataFrame({"rank": ranks, "confirmed": confirmed[ranks - 1]})

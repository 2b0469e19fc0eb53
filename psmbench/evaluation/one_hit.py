"""Proteins accepted on the strength of a single peptide (Spivak et al. 2012, Barista)."""

import pandas as pd

from psmbench.confidence.assign import accepted


def one_hit_proteins(proteins: pd.DataFrame, q: float) -> dict[str, float]:
    """Their number, their percentage of the accepted groups, and the mean length of them and of the rest.

    As in the paper, each method says which peptides support a group: see `n_peptides`.
    """
    found = accepted(proteins, q)
    is_single = found["n_peptides"] <= 1
    return {
        "one_hit_proteins": int(is_single.sum()),
        "one_hit_percent": 100 * is_single.mean(),
        "one_hit_length": found["length"][is_single].mean(),
        "multi_hit_length": found["length"][~is_single].mean(),
    }

"""Picked protein groups: each group competes with its own decoy."""

from collections import Counter

import numpy as np
import pandas as pd

from psmbench.proteins.base import Evidence, ProteinMethod
from psmbench.proteins.grouping import absorb_subsets, merge_identical
from psmbench.support.hashing import hash_rows
from psmbench.tables.proteome import target_accession


class PickedGroups(ProteinMethod):
    """Groups scored by their best unshared peptide, each competing with its own decoy."""

    def score(self, evidence: Evidence, seed: int) -> pd.Series:
        best = evidence.graph.best_per_peptide(evidence.psms["score"].to_numpy())
        groups = absorb_subsets(merge_identical(evidence.graph.peptides_of, seed))
        holders = Counter(peptide for group in groups for peptide in group.peptides)
        scores = np.array([max((best[p] for p in g.peptides if holders[p] == 1), default=-np.inf) for g in groups])
        seen: set[str] = set()
        picked = {}
        for place in np.lexsort((hash_rows([group.name for group in groups], seed=seed), -scores)):
            group = groups[place]
            if np.isfinite(scores[place]) and seen.isdisjoint(map(target_accession, group.leaders + group.subsets)):
                seen.update(map(target_accession, group.leaders))
                picked[group.name] = scores[place]
        return pd.Series(picked, dtype=float)

"""IDPicker's protein assembly: filter the PSMs, then keep the fewest proteins that explain them."""

import numpy as np
import pandas as pd
from pydantic import Field

from psmbench.proteins.base import Evidence, ProteinMethod, ScoredGroups
from psmbench.proteins.grouping import absorb_subsets, greedy_cover, merge_identical, subsets_column


class IdPicker(ProteinMethod):
    """The fewest proteins that explain the confident peptides, each with at least two of them."""

    psm_fdr: float = Field(0.05, gt=0, le=1)
    min_peptides: int = Field(2, ge=1)
    min_additional_peptides: int = Field(1, ge=1)  # that no protein taken earlier explains

    def score(self, evidence: Evidence, seed: int) -> ScoredGroups:
        graph, psms = evidence.graph, evidence.psms
        best = graph.best_per_peptide(psms["score"].to_numpy())
        passes = graph.best_per_peptide(-psms["q_value"].to_numpy()) >= -self.psm_fdr
        groups = absorb_subsets(merge_identical(graph.restricted_to(passes), seed))
        cover = greedy_cover([group for group in groups if len(group.peptides) >= self.min_peptides])
        cover = [(group, new) for group, new in cover if len(new) >= self.min_additional_peptides]

        def nth_best(peptides: frozenset[int], n: int) -> float:
            return np.sort(best[list(peptides)])[-n]

        # IDPicker gives a list, not a ranking. The score is the strictest PSM threshold at which both rules hold.
        scores = [
            min(nth_best(group.peptides, self.min_peptides), nth_best(new, self.min_additional_peptides))
            for group, new in cover
        ]
        kept = [group for group, _ in cover]
        columns = {"n_peptides": np.array([len(group.peptides) for group in kept], dtype=int), **subsets_column(kept)}
        notes = () if kept else (f"no protein has {self.min_peptides} peptides at a PSM FDR of {self.psm_fdr:g}",)
        return ScoredGroups(pd.Series(scores, [group.name for group in kept], dtype=float), columns, notes=notes)

"""Picked protein groups: each group competes with its own decoy."""

from collections import Counter
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from psmbench.confidence.qvalues import q_values
from psmbench.proteins.base import Evidence, ProteinMethod, ScoredGroups
from psmbench.proteins.graph import ProteinGraph
from psmbench.proteins.grouping import Group, absorb_subsets, merge_identical, subsets_column
from psmbench.support.hashing import hash_rows


class PickedGroups(ProteinMethod):
    """Groups scored by their best unshared peptide, each competing with its own decoy."""

    # "none" is the older picked-protein method; "subset" leaves out the second, rescuing pass.
    grouping: Literal["rescued", "subset", "none"] = "rescued"
    rescue_fdr: float = Field(0.01, gt=0, le=1)

    def score(self, evidence: Evidence, seed: int) -> ScoredGroups:
        graph = evidence.graph
        best = graph.best_per_peptide(evidence.psms["score"].to_numpy())
        if self.grouping == "none":
            groups = [Group((accession,), peptides) for accession, peptides in graph.peptides_of.items()]
        else:
            groups = absorb_subsets(merge_identical(graph.peptides_of, seed))
        picked, scores = _pick(graph, groups, best, seed)
        if self.grouping == "rescued":
            is_decoy = np.array([graph.is_decoy(group.leaders[0]) for group in picked], dtype=bool)
            passing = scores[q_values(scores, is_decoy) <= self.rescue_fdr]
            if len(passing):
                picked, scores = _pick(graph, _regroup(graph, best >= passing.min(), seed), best, seed)
        return ScoredGroups(
            pd.Series(scores, [group.name for group in picked]), subsets_column(picked), notes=_unpaired(graph)
        )


def _unpaired(graph: ProteinGraph) -> tuple[str, ...]:
    """A note if no decoy has its target among the matched proteins, so that picking changes nothing."""
    targets = graph.peptides_of.keys() - graph.decoys
    if not (targets and graph.decoys) or not targets.isdisjoint(map(graph.target_of, graph.decoys)):
        return ()
    return (
        f"no decoy protein pairs with a target: '{min(graph.decoys)}', for one, has no target "
        f"'{graph.target_of(min(graph.decoys))}' among the matched proteins. That is usual with few matches; with "
        "many, check the decoys' names. Nothing was picked, so the protein q-values are conservative",
    )


def _pick(graph: ProteinGraph, groups: list[Group], best: np.ndarray, seed: int) -> tuple[list[Group], np.ndarray]:
    """The groups that have an unshared peptide and beat their counterpart, with their scores."""
    held = [graph.peptides_of_group(group.leaders + group.subsets) for group in groups]
    holders = Counter(peptide for peptides in held for peptide in peptides)
    scores = np.array([max((best[p] for p in peptides if holders[p] == 1), default=-np.inf) for peptides in held])
    seen: set[str] = set()
    picked = []
    for place in np.lexsort((hash_rows([group.name for group in groups], seed=seed), -scores)):
        group = groups[place]
        if np.isfinite(scores[place]) and seen.isdisjoint(map(graph.target_of, group.leaders + group.subsets)):
            seen.update(map(graph.target_of, group.leaders))
            picked.append(place)
    return [groups[place] for place in picked], scores[picked]


def _regroup(graph: ProteinGraph, is_confident: np.ndarray, seed: int) -> list[Group]:
    """Group by confident peptides alone, so that a stray match cannot split isoforms and void all that they share."""
    rescued = absorb_subsets(merge_identical(graph.restricted_to(is_confident), seed))
    placed = {accession for group in rescued for accession in group.leaders + group.subsets}
    rest = {accession: peptides for accession, peptides in graph.peptides_of.items() if accession not in placed}
    return rescued + absorb_subsets(merge_identical(rest, seed))

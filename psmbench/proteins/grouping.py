"""Ways to gather proteins that the peptides cannot tell apart."""

import heapq
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from psmbench.support.hashing import hash_rows

PeptideSets = Mapping[str, frozenset[int]]  # by accession


@dataclass(frozen=True)
class Group:
    """`leaders` hold every one of `peptides`; `subsets` hold only some."""

    leaders: tuple[str, ...]
    peptides: frozenset[int]
    subsets: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return ";".join(self.leaders)


def merge_identical(peptides_of: PeptideSets, seed: int) -> list[Group]:
    """One group for each distinct set of peptides: the largest first, and equals in a seeded, label-blind order."""
    members: dict[frozenset[int], list[str]] = {}
    for accession, peptides in peptides_of.items():
        if peptides:
            members.setdefault(peptides, []).append(accession)
    groups = [Group(tuple(sorted(accessions)), peptides) for peptides, accessions in members.items()]
    ties = hash_rows([group.name for group in groups], seed=seed).tolist()
    return [group for group, _ in sorted(zip(groups, ties, strict=True), key=lambda g: (-len(g[0].peptides), g[1]))]


def absorb_subsets(groups: list[Group]) -> list[Group]:
    """Fold each group, of a list with the largest first, into the first one that holds all its peptides."""
    kept: list[tuple[Group, list[str]]] = []
    holders: dict[int, list[int]] = {}
    for group in groups:
        fewest = min((holders.get(peptide, []) for peptide in group.peptides), key=len)
        host = next((place for place in fewest if group.peptides <= kept[place][0].peptides), None)
        if host is None:
            for peptide in group.peptides:
                holders.setdefault(peptide, []).append(len(kept))
            kept.append((group, []))
        else:
            kept[host][1].extend(group.leaders)
    return [Group(group.leaders, group.peptides, tuple(sorted(subsets))) for group, subsets in kept]


def greedy_cover(groups: list[Group]) -> list[tuple[Group, frozenset[int]]]:
    """Repeatedly take the group that explains the most peptides still unexplained; of equals, the earliest.

    Returns each group taken, with the peptides that it was the first to explain.
    """
    queue = [(-len(group.peptides), place) for place, group in enumerate(groups)]
    heapq.heapify(queue)
    explained: set[int] = set()
    cover = []
    while queue:
        promised, place = heapq.heappop(queue)
        new = groups[place].peptides - explained
        if len(new) == -promised:
            explained |= new
            cover.append((groups[place], new))
        elif new:
            heapq.heappush(queue, (-len(new), place))
    return cover


def subsets_column(groups: list[Group]) -> dict[str, np.ndarray]:
    """The table's column of the proteins that each group makes unnecessary."""
    return {"subsets": np.array([";".join(group.subsets) for group in groups], dtype=object)}

"""Which PSMs match which peptides, and which proteins hold those peptides."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Self

import numpy as np
import pandas as pd

from psmbench.support.ragged import row_of_each
from psmbench.tables.decoy_tags import DECOY_PREFIX, DecoyTags
from psmbench.tables.psms import decoy_tags_of, merge_isoleucine


@dataclass(frozen=True, eq=False)
class ProteinGraph:
    """A peptide is a bare sequence with I = L, numbered in sorted order, so row order leaves no trace.

    A target peptide links only to target proteins, and a decoy peptide only to decoy proteins.
    """

    peptide_of_psm: np.ndarray
    sequences: np.ndarray  # [peptides]
    peptides_of: dict[str, frozenset[int]]  # by accession, sorted
    decoys: frozenset[str]  # the accessions of the decoy proteins
    tags: DecoyTags

    @classmethod
    def of(cls, psms: pd.DataFrame) -> Self:
        keys = pd.DataFrame({"sequence": merge_isoleucine(psms["sequence"]), "is_decoy": psms["is_decoy"]})
        peptide_of_psm = keys.groupby(["sequence", "is_decoy"], sort=True).ngroup().to_numpy()
        sequences = keys["sequence"].to_numpy(dtype=object)[np.unique(peptide_of_psm, return_index=True)[1]]
        cells = psms[["proteins", "is_decoy"]].assign(peptide=peptide_of_psm).drop_duplicates()
        rows, tags = list(zip(*(cells[name].tolist() for name in cells), strict=True)), decoy_tags_of(cells).with_own()
        targets = {name for cell, is_decoy, _ in rows if not is_decoy for name in _target_side(cell, tags)}
        found: dict[str, set[int]] = {}
        for cell, is_decoy, peptide in rows:
            for accession in _decoy_side(cell, tags, targets) if is_decoy else _target_side(cell, tags):
                found.setdefault(accession, set()).add(peptide)
        peptides_of = {name: frozenset(found[name]) for name in sorted(found)}
        return cls(peptide_of_psm, sequences, peptides_of, frozenset(found.keys() - targets), tags)

    def is_decoy(self, accession: str) -> bool:
        return accession in self.decoys

    def target_of(self, accession: str) -> str:
        """The target that a decoy was made from; a target's own accession."""
        return self.tags.target_of(accession) if accession in self.decoys else accession

    def links(self) -> pd.DataFrame:
        """A row for each `protein` and each of its peptides, by number (`peptide`)."""
        proteins, peptides = links_of(list(self.peptides_of.values()))
        return pd.DataFrame({"protein": np.array(list(self.peptides_of), dtype=object)[proteins], "peptide": peptides})

    def best_per_peptide(self, psm_values: np.ndarray) -> np.ndarray:
        """The largest value among each peptide's PSMs."""
        best = np.full(len(self.sequences), -np.inf)
        np.maximum.at(best, self.peptide_of_psm, psm_values)
        return best

    def restricted_to(self, is_kept: np.ndarray) -> dict[str, frozenset[int]]:
        """`peptides_of`, with only the peptides that are kept."""
        kept = frozenset(np.flatnonzero(is_kept).tolist())
        return {accession: peptides & kept for accession, peptides in self.peptides_of.items()}

    def peptides_of_group(self, accessions: Iterable[str]) -> frozenset[int]:
        return frozenset().union(*(self.peptides_of.get(accession, ()) for accession in accessions))


def links_of(peptide_sets: Sequence[frozenset[int]]) -> tuple[np.ndarray, np.ndarray]:
    """(position in `peptide_sets`, peptide) of every membership, sorted."""
    owners = row_of_each(np.array([len(peptides) for peptides in peptide_sets], dtype=np.int64))
    return owners, np.fromiter(chain.from_iterable(map(sorted, peptide_sets)), dtype=np.int64, count=len(owners))


def _target_side(cell: str, tags: DecoyTags) -> list[str]:
    """The label decides: if every protein of a target PSM is named like a decoy, those are real names."""
    accessions = [accession for accession in cell.split(";") if accession]
    return [accession for accession in accessions if not tags.marks(accession)] or accessions


def _decoy_side(cell: str, tags: DecoyTags, targets: set[str]) -> list[str]:
    """Some engines give a decoy its target's accession, which then gets a prefix."""
    accessions = [accession for accession in cell.split(";") if accession]
    tagged = [accession for accession in accessions if tags.marks(accession) and accession not in targets]
    return tagged or [DECOY_PREFIX + accession for accession in accessions]

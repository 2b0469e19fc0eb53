"""Which PSMs match which peptides, and which proteins hold those peptides."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Self

import numpy as np
import pandas as pd

from psmbench.support.ragged import row_of_each
from psmbench.tables.proteome import DECOY_PREFIX, is_decoy_accession
from psmbench.tables.psms import merge_isoleucine


@dataclass(frozen=True, eq=False)
class ProteinGraph:
    """A peptide is a bare sequence with I = L, numbered in sorted order, so row order leaves no trace.

    A target peptide links only to target proteins, and a decoy peptide only to decoy proteins.
    """

    peptide_of_psm: np.ndarray
    sequences: np.ndarray  # [peptides]
    peptides_of: dict[str, frozenset[int]]  # by accession, sorted

    @classmethod
    def of(cls, psms: pd.DataFrame) -> Self:
        keys = pd.DataFrame({"sequence": merge_isoleucine(psms["sequence"]), "is_decoy": psms["is_decoy"]})
        peptide_of_psm = keys.groupby(["sequence", "is_decoy"], sort=True).ngroup().to_numpy()
        sequences = keys["sequence"].to_numpy(dtype=object)[np.unique(peptide_of_psm, return_index=True)[1]]
        cells = psms[["proteins", "is_decoy"]].assign(peptide=peptide_of_psm).drop_duplicates()
        found: dict[str, set[int]] = {}
        for cell, is_decoy, peptide in zip(*(cells[name].tolist() for name in cells), strict=True):
            for accession in _own_side(cell, is_decoy):
                found.setdefault(accession, set()).add(peptide)
        return cls(peptide_of_psm, sequences, {name: frozenset(found[name]) for name in sorted(found)})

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


def _own_side(cell: str, is_decoy: bool) -> list[str]:
    """The accessions on the PSM's side. Some engines give a decoy its target's accession, which then gets a prefix."""
    accessions = [accession for accession in cell.split(";") if accession]
    own = [accession for accession in accessions if is_decoy_accession(accession) == is_decoy]
    return own or [DECOY_PREFIX + accession for accession in accessions if is_decoy]

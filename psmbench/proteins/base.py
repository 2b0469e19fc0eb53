"""The contract between a protein method and the code that runs it and counts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from psmbench.proteins.graph import ProteinGraph
from psmbench.rankers.core.rescoring import Protocol
from psmbench.support.settings import Method
from psmbench.tables.proteome import Proteome
from psmbench.tables.psms import PsmTable


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a protein method works from.

    Attributes:
        psms: A ranker's winners, with `score`, `q_value` and `pep`. For a method that `uses_features`, every
            row of `table`.
        table: The search's PSMs with their features, where there are any.
        proteome: The searched proteins, if they were given.
    """

    psms: pd.DataFrame
    table: PsmTable | None = None
    proteome: Proteome | None = None

    @cached_property
    def graph(self) -> ProteinGraph:
        """Which PSMs match which peptides, and which proteins hold those peptides."""
        return ProteinGraph.of(self.psms)

    @cached_property
    def links(self) -> pd.DataFrame:
        """A row per protein and peptide: `protein peptide is_shared`, and the `score q_value pep` of its best PSM."""
        links, best = self.graph.links(), self.graph.best_per_peptide
        peptides = links["peptide"].to_numpy()
        signs = {"score": 1, "q_value": -1, "pep": -1}
        values = {name: sign * best(sign * self.psms[name].to_numpy())[peptides] for name, sign in signs.items()}
        return links.assign(
            peptide=self.graph.sequences[peptides], is_shared=np.bincount(peptides)[peptides] > 1, **values
        )


@dataclass(frozen=True, eq=False)
class ScoredGroups:
    """A method's answer, where it has more to say than scores."""

    scores: pd.Series  # indexed by each group's accessions, joined by `;`; higher is better
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)  # more columns for the table, in the same order
    details: tuple[Mapping[str, Any], ...] = ()  # JSON-ready, one per fitted model
    notes: tuple[str, ...] = ()
    protocol: Protocol | None = None  # None for a method that learns nothing from labels: the ranker's then holds
    psm_scores: np.ndarray | None = None  # of every row of the table, from a method that `uses_features`


class ProteinMethod(Method):
    """Groups proteins and scores the groups. It never counts.

    A subclass implements `score`, and declares its own parameters as fields with defaults.

    Attributes:
        uses_features: Set it on a class that scores the PSMs itself, from their features, and so needs no ranker.
    """

    uses_features: ClassVar[bool] = False

    def score(self, evidence: Evidence, seed: int) -> pd.Series | ScoredGroups:
        """Scores indexed by each group's accessions, joined by `;`. Targets and decoys must be treated alike.

        For example, `evidence.links.groupby("protein")["score"].max()`.
        """
        raise NotImplementedError

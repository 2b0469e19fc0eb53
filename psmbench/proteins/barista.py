"""Barista (Spivak et al. 2012): a network that scores PSMs, trained on the proteins that they add up to."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from psmbench.chemistry.enzymes import enzyme_named
from psmbench.proteins.barista_training import Descent, Level, TrainingGraph, psm_score, train_network
from psmbench.proteins.base import Evidence, ProteinMethod, ScoredGroups
from psmbench.proteins.folds import split_graph
from psmbench.proteins.graph import ProteinGraph, links_of
from psmbench.proteins.grouping import Group, absorb_subsets, merge_identical, subsets_column
from psmbench.proteins.sizes import predicted_peptides
from psmbench.rankers.core.candidates import Candidates, candidates_of
from psmbench.rankers.core.pairwise import apply_score
from psmbench.rankers.core.sequest_scores import readings_of
from psmbench.rankers.core.training import MIN_EXAMPLES, Scaler, confident_targets, starting_scores
from psmbench.support.compute import map_threads, use_compilation_cache
from psmbench.support.errors import InputError, TooLittleData
from psmbench.support.hashing import derive_seed
from psmbench.support.ragged import place_in_run
from psmbench.tables.psms import FeatureSet


class Barista(ProteinMethod):
    """A small network that scores PSMs, trained end to end to rank proteins."""

    level: Level = "protein"  # what the loss is taken over
    alpha: float = Field(0.3, ge=0, le=1)
    hidden_units: int = Field(3, ge=1)
    top: int = Field(3, ge=1)  # matches kept per spectrum and charge
    features: FeatureSet = "all"
    enzyme: str | None = None  # by default that of the search, or else trypsin
    folds: int = Field(4, ge=2, le=100)
    cross_fit: bool = True  # False is the protocol of the paper's main figures, which scores what it trained on
    decoy_weight: float = Field(2.0, gt=0)  # in the loss, against 1 for a target; the paper's is 1
    steps: int = Field(200, ge=1)
    learning_rate: float = Field(0.05, gt=0)
    weight_decay: float = Field(1e-3, ge=0)

    uses_features: ClassVar[bool] = True

    @field_validator("enzyme")
    @classmethod
    def _known_enzyme(cls, name: str | None) -> str | None:
        if name is not None:
            enzyme_named(name)
        return name

    def score(self, evidence: Evidence, seed: int) -> ScoredGroups:
        table = evidence.table
        assert table is not None
        if not table.features(self.features):
            raise InputError("the PSMs have no numeric feature to rank by")
        use_compilation_cache()
        candidates, order = candidates_of(table, table.features(self.features), seed)
        is_decoy = table.frame["is_decoy"].to_numpy(dtype=bool)[order]
        start = starting_scores(candidates, is_decoy)
        confident_targets(candidates, is_decoy, start)  # raises if there is too little to learn from
        kept = _best_ranked(candidates, start, self.top)
        candidates, is_decoy, rows = candidates.take(kept), is_decoy[kept], order[kept]
        psms = table.frame.iloc[rows]
        graph = ProteinGraph.of(psms)
        enzyme = self.enzyme or (table.search or {}).get("enzyme", "trypsin")
        sizes, notes = predicted_peptides(graph, evidence.proteome, enzyme_named(enzyme))
        if evidence.proteome and not (self.enzyme or table.search):
            notes.append("the PSMs do not say which enzyme was used, so trypsin is assumed; the parameter is `enzyme`")
        factors = sizes**-self.alpha
        scores, cut = self._psm_scores(graph, candidates.features, candidates.spectrum, is_decoy, factors, seed)
        best = graph.best_per_peptide(scores)
        groups, totals, supporting = parsimonious_scores(
            graph, best, dict(zip(graph.peptides_of, factors, strict=True)), seed
        )
        psm_scores = np.full(len(table), scores.min() - 1)
        psm_scores[rows] = scores
        return ScoredGroups(
            pd.Series(totals, [group.name for group in groups]),
            {"n_peptides": supporting, **subsets_column(groups)},
            ({"level": self.level, "enzyme": enzyme, "edges_cut": cut},),
            tuple(notes),
            "cross-fitted" if self.cross_fit else "trained-on-all",
            psm_scores,
        )

    def _psm_scores(
        self,
        graph: ProteinGraph,
        features: np.ndarray,
        spectra: np.ndarray,
        is_decoy: np.ndarray,
        factors: np.ndarray,
        seed: int,
    ) -> tuple[np.ndarray, str]:
        """f for every PSM, and which edges the folds cut."""
        scaled = Scaler.fit(features)(features)
        descent = Descent(*(getattr(self, name) for name in Descent._fields))

        def score_with(is_hidden: np.ndarray, fold: int) -> np.ndarray:
            training = training_graph(graph, scaled, is_decoy, factors, ~is_hidden)
            network = train_network(training, self.level, descent, derive_seed(seed, "fit", fold))
            scores = apply_score(psm_score, network, scaled).astype(np.float64)
            if self.level == "protein":
                return scores
            # These losses push wrong matches to -1, so in a sum each chance match would count against its protein.
            is_training_decoy = ~is_hidden & (graph.best_per_peptide(is_decoy.astype(np.float64)) > 0)
            return np.asarray(scores - graph.best_per_peptide(scores)[is_training_decoy].mean())

        if not self.cross_fit:
            return score_with(np.zeros(len(graph.sequences), dtype=bool), 0), "nothing"
        split = split_graph(graph, spectra, self.folds, seed)
        by_fold = np.array(list(map_threads(lambda fold: score_with(split.hidden[fold], fold), range(self.folds))))
        return by_fold[split.of_peptide[graph.peptide_of_psm], np.arange(len(scaled))], split.cut


class BaristaOnPeptides(Barista):
    """Barista's network and protein score, trained to rank peptides."""

    level: Level = "peptide"


class BaristaOnPsms(Barista):
    """Barista's network and protein score, trained to rank PSMs."""

    level: Level = "psm"


def _best_ranked(candidates: Candidates, scores: np.ndarray, top: int) -> np.ndarray:
    """The first `top` rows of each spectrum and charge: by rank, and by `scores` where ranks are equal, as in a PIN."""
    readings = readings_of(candidates)
    order = np.lexsort((-scores, candidates.info["rank"].to_numpy(), readings))
    return np.sort(order[place_in_run(readings[order]) < top])


def training_graph(
    graph: ProteinGraph, scaled: np.ndarray, is_decoy: np.ndarray, factors: np.ndarray, is_used: np.ndarray
) -> TrainingGraph:
    """The part of the graph that holds the peptides marked `is_used`, renumbered."""
    number = np.cumsum(is_used) - 1
    psms = np.flatnonzero(is_used[graph.peptide_of_psm])
    psms = psms[np.argsort(graph.peptide_of_psm[psms], kind="stable")]
    peptide_labels = np.ones(is_used.sum())
    peptide_labels[number[graph.peptide_of_psm[psms[is_decoy[psms]]]]] = -1
    owners, peptides = links_of(list(graph.peptides_of.values()))
    proteins, link_protein = np.unique(owners[is_used[peptides]], return_inverse=True)
    labels = np.array([-1.0 if graph.is_decoy(accession) else 1.0 for accession in graph.peptides_of])[proteins]
    fewest = min((labels > 0).sum(), (labels < 0).sum())
    if fewest < MIN_EXAMPLES:
        raise TooLittleData(f"only {fewest} target or decoy proteins to train on; {MIN_EXAMPLES} of each are needed")
    link_peptide = number[peptides[is_used[peptides]]]
    return TrainingGraph(
        scaled[psms],
        number[graph.peptide_of_psm[psms]],
        peptide_labels,
        link_protein,
        link_peptide,
        labels,
        factors[proteins],
    )


def parsimonious_scores(
    graph: ProteinGraph, peptide_scores: np.ndarray, factors: Mapping[str, float], seed: int
) -> tuple[list[Group], np.ndarray, np.ndarray]:
    """Meta-proteins, their scores (eq. 5) and their positive peptides, once each peptide has gone to its best one."""

    def score(group: Group, peptides: frozenset[int]) -> float:
        return max(factors[accession] for accession in group.leaders) * peptide_scores[sorted(peptides)].sum()

    groups = absorb_subsets(merge_identical(graph.peptides_of, seed))
    taken: set[int] = set()
    kept, scores, supporting = [], [], []
    for group in sorted(groups, key=lambda group: -score(group, group.peptides)):
        if own := group.peptides - taken:
            taken |= own
            kept.append(group)
            scores.append(score(group, own))
            supporting.append((peptide_scores[list(own)] > 0).sum())
    return kept, np.array(scores), np.array(supporting)

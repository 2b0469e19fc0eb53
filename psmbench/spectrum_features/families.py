"""The five feature families of Frank 2009, and the models that three of them need."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, Self, get_args

import numpy as np

from psmbench.spectrum_features.annotation import annotation_features, offset_features
from psmbench.spectrum_features.composition import composition_features, residue_log_frequencies
from psmbench.spectrum_features.matches import Matches
from psmbench.spectrum_features.node_scores import NodeScorer, graph_features
from psmbench.spectrum_features.peak_ranks import PeakRankModel, peak_rank_features

Family = Literal["peak-rank", "graph", "annotation", "offset", "composition"]
FAMILIES: tuple[Family, ...] = get_args(Family)


def fixed_features(matches: Matches, families: Collection[Family] = FAMILIES) -> dict[str, np.ndarray]:
    """The families that need no training."""
    features = annotation_features(matches) if "annotation" in families else {}
    return features | (offset_features(matches) if "offset" in families else {})


@dataclass(frozen=True, eq=False)
class FragmentModel:
    """What right matches teach about peptides and how they break."""

    nodes: NodeScorer
    ranks: PeakRankModel
    log_frequencies: np.ndarray

    @classmethod
    def fit(cls, known: Matches, weights: np.ndarray | None = None, *, seed: int) -> Self:
        """Learn from right matches. `weights` has one value for each."""
        weights = np.ones(len(known)) if weights is None else weights
        nodes = NodeScorer.fit(known, weights, seed=seed)
        return cls(nodes, PeakRankModel.fit(known, weights), residue_log_frequencies(known.peptides))

    def features(self, matches: Matches, families: Collection[Family] = FAMILIES) -> dict[str, np.ndarray]:
        """The families that are learned."""
        features = peak_rank_features(matches, self.ranks) if "peak-rank" in families else {}
        if "graph" in families:
            features |= graph_features(matches, self.nodes)
        if "composition" in families:
            features |= composition_features(matches.peptides, self.log_frequencies)
        return features

"""Folds of the protein graph that cut as few of its edges as they can."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from psmbench.proteins.graph import ProteinGraph, links_of
from psmbench.support.hashing import derive_seed, hash_rows

Cut = Literal["nothing", "spectra", "shared peptides"]


@dataclass(frozen=True, eq=False)
class GraphFolds:
    """The fold whose model scores each peptide, and what each fold's model must not be trained on."""

    of_peptide: np.ndarray  # [peptides]
    hidden: np.ndarray  # [folds, peptides] whether any protein of that fold holds the peptide
    cut: Cut  # the edges that run between folds


def split_graph(graph: ProteinGraph, spectrum_of_psm: np.ndarray, folds: int, seed: int) -> GraphFolds:
    """Deal out the connected components of the spectrum-peptide-protein graph, largest first.

    Runner-up matches usually join nearly everything into one component. Then the edges through spectra are cut, and
    if one component is still larger than a fold, its proteins are dealt out one by one.
    """
    proteins, peptides = links_of(list(graph.peptides_of.values()))
    n_proteins, n_peptides = len(graph.peptides_of), len(graph.sequences)
    first_spectrum = n_proteins + n_peptides
    shared = np.array([proteins, n_proteins + peptides])
    matched = np.array([n_proteins + graph.peptide_of_psm, first_spectrum + spectrum_of_psm])
    nodes = first_spectrum + int(spectrum_of_psm.max()) + 1

    def components(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each protein's component, and whether that is too large for a fold."""
        adjacency = coo_array((np.ones(edges.shape[1]), tuple(edges)), shape=(nodes, nodes))
        labels = connected_components(adjacency, directed=False)[1][:n_proteins]
        return labels, np.bincount(labels)[labels] > np.ceil(n_proteins / folds)

    cut: Cut = "nothing"
    labels, in_giant = components(np.hstack([shared, matched]))
    if in_giant.any():
        cut, (labels, in_giant) = "spectra", components(shared)
    if in_giant.any():
        cut, labels = "shared peptides", np.where(in_giant, nodes + np.arange(n_proteins), labels)
    fold_of_protein = _deal(labels, hash_rows(list(graph.peptides_of), seed=derive_seed(seed, "folds")), folds)
    hidden = np.zeros((folds, n_peptides), dtype=bool)
    hidden[fold_of_protein[proteins], peptides] = True
    hidden[:, ~hidden.any(axis=0)] = True  # a peptide of no protein is never trained on
    return GraphFolds(hidden.argmax(axis=0), hidden, cut)


def _deal(labels: np.ndarray, hashes: np.ndarray, folds: int) -> np.ndarray:
    """Give each component, largest first and equals in hash order, to the fold that has the fewest proteins."""
    _, component, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    ties = np.zeros(len(sizes), dtype=np.uint64)
    np.bitwise_xor.at(ties, component, hashes)
    loads, fold_of = [0] * folds, np.empty(len(sizes), dtype=np.int64)
    for place in np.lexsort((ties, -sizes)).tolist():
        fold_of[place] = lightest = loads.index(min(loads))
        loads[lightest] += sizes[place]
    return fold_of[component]

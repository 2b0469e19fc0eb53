"""How often de novo sequencing is right, with and without reranking. I equals L throughout."""

import time

import numpy as np
import pandas as pd

from psmbench.denovo.graph import MASS_LATTICE
from psmbench.denovo.results import supported_sites
from psmbench.denovo.sequencer import Sequenced, Sequencer
from psmbench.spectrum_features.matches import NO_RESIDUE, Peptides, spells
from psmbench.spectrum_features.peak_index import typical_width
from psmbench.support.hashing import mix
from psmbench.support.progress import progress

FEWEST_NAMED = 6  # residues, for a partial sequence to count as a prediction: Frank's rule


def sequencing_outcomes(sequencer: Sequencer, truth: Peptides) -> pd.DataFrame:
    """A row for each of `truth`'s spectra. A rank counts from 1, and is NaN where no prediction is right.

    `rank` and `graph_rank` are of the right complete sequence, with and without reranking. `partial_rank` and
    `partial_graph_rank` are of the first right partial one, and `*_length` are how many residues that names.
    """
    rows = []
    with progress("Sequencing", len(truth)) as advance:
        for row, spectrum in enumerate(truth.spectrum.tolist()):
            start = time.thread_time()
            found = sequencer.sequence(spectrum)
            seconds = time.thread_time() - start
            rows.append(
                {"seconds": seconds, **(_ranks(sequencer, found, truth.take(np.array([row]))) if found else {})}
            )
            advance(1)
    names = [f"{kind}{name}" for kind in ("", "partial_") for name in ("rank", "graph_rank")]
    return pd.DataFrame(rows, columns=["seconds", *names, "partial_length", "partial_graph_length"], dtype=float)


def _ranks(sequencer: Sequencer, found: Sequenced, truth: Peptides) -> dict[str, float]:
    letters, masses = sequencer.edges.letter[found.codes], sequencer.edges.mass[found.codes]
    ranks = {}
    if (is_right := spells(letters, truth.letters[0])).any():
        ranks = {"rank": np.argmax(is_right) + 1.0, "graph_rank": found.path_rank[is_right].min() + 1.0}

    sites = supported_sites(sequencer, found, len(letters))
    prefix = np.pad(np.cumsum(masses, axis=1), ((0, 0), (1, 0)))
    is_named = sites[:, :-1] & sites[:, 1:] & (letters != NO_RESIDUE)
    is_right = partial_is_right(
        prefix, sites, np.where(is_named, letters, NO_RESIDUE), truth, typical_width(sequencer.peaks.tolerance)
    )
    places = (prefix[:, :-1] / MASS_LATTICE).round().astype(np.uint64) * np.uint64(32)
    keys = (mix(places + np.where(is_named, letters, NO_RESIDUE).astype(np.uint64)) * sites[:, :-1]).sum(axis=1)
    named = is_named.sum(axis=1)
    for kind, order in (("partial", np.arange(len(letters))), ("partial_graph", np.argsort(found.path_rank))):
        order = order[named[order] >= FEWEST_NAMED]
        order = order[np.sort(np.unique(keys[order], return_index=True)[1])]
        if is_right[order].any():
            first = int(np.argmax(is_right[order]))
            ranks |= {f"{kind}_rank": first + 1.0, f"{kind}_length": float(named[order[first]])}
    return ranks


def partial_is_right(
    prefix: np.ndarray, sites: np.ndarray, letters: np.ndarray, truth: Peptides, tolerance: float
) -> np.ndarray:
    """Whether each row's marked `sites` are all the one true peptide's, and each letter that it names is too.

    `prefix` and `sites` have a column for both termini and each bond; `letters` has `NO_RESIDUE` inside gaps.
    """
    true_prefix = np.append(0, np.cumsum(truth.masses[0]))
    place = np.searchsorted((true_prefix[1:] + true_prefix[:-1]) / 2, prefix)
    is_true_site = np.abs(true_prefix[place] - prefix) <= tolerance
    is_true_letter = (np.append(truth.letters[0], NO_RESIDUE)[place[:, :-1]] == letters) & (np.diff(place) == 1)
    is_whole = np.abs(prefix[:, -1] - true_prefix[-1]) <= tolerance
    return is_whole & (is_true_site | ~sites).all(axis=1) & (is_true_letter | (letters == NO_RESIDUE)).all(axis=1)

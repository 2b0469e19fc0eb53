"""The k best paths through a spectrum graph."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from psmbench.chemistry.masses import WATER
from psmbench.denovo.graph import SpectrumGraph
from psmbench.spectrum_features.matches import NO_RESIDUE

_NARROWEST_BEAM = 200
_REUSE_PENALTY = 0.75  # the share of its score that a node loses if its path has already used one of its peaks


@dataclass(frozen=True, eq=False)
class Paths:
    """Complete sequences, best first."""

    codes: np.ndarray  # [paths, longest], from the N-terminus, padded with 0
    score: np.ndarray  # node scores + `prior` + the fit to the precursor's mass
    prior: np.ndarray  # ln P(sequence)

    def __len__(self) -> int:
        return len(self.score)

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(self.codes[rows], self.score[rows], self.prior[rows])

    @classmethod
    def best_of(cls, parts: "list[Self]", count: int) -> Self:
        """The `count` best distinct sequences of several lists."""
        width = max([2, *(part.codes.shape[1] for part in parts)])
        codes = np.zeros((sum(map(len, parts)), width), dtype=np.uint16)
        for part, start in zip(parts, np.cumsum([0, *map(len, parts)]), strict=False):
            codes[start : start + len(part), : part.codes.shape[1]] = part.codes
        values = (np.concatenate([[], *(getattr(part, name) for part in parts)]) for name in ("score", "prior"))
        joined = cls(codes, *values)
        order = np.argsort(-joined.score, kind="stable")
        firsts = np.unique(codes[order].view(f"V{2 * width}").ravel(), return_index=True)[1]
        return joined.take(order[np.sort(firsts)[:count]])


def best_paths(graph: SpectrumGraph, count: int) -> Paths:
    """A beam search on exact masses. The beam is ordered by score so far plus the graph's best completion."""
    edges, width = graph.edges, max(count, _NARROWEST_BEAM)
    suffix, score, prior = np.zeros(1), np.zeros(1, dtype=np.float32), np.zeros(1, dtype=np.float32)
    letter, used = np.array([NO_RESIDUE]), np.zeros(1, dtype=np.uint64)
    steps: list[tuple[np.ndarray, np.ndarray]] = []  # of each partial path: its parent and its newest residue
    found: list[Paths] = []
    floor = -np.inf
    while len(suffix):
        choices = edges.inner if steps else edges.last
        edge_prior = (choices.log_prior + edges.neighbours[choices.letter].T)[letter]
        node = graph.node_at(suffix[:, None] + choices.mass)
        promise = (score[:, None] + edge_prior + graph.best_from[node]).ravel()
        kept = np.flatnonzero(promise > floor)
        if len(kept) > width:
            kept = np.sort(kept[np.argpartition(-promise[kept], width)[:width]])
        parent, choice = np.divmod(kept, len(choices.code))
        node, edge_prior = node.ravel()[kept], edge_prior.ravel()[kept]
        gain, peaks = graph.node_score[node], graph.node_peaks[node]
        gain = gain - _REUSE_PENALTY * np.maximum(gain, 0) * (used[parent] & peaks != 0)
        suffix, used = suffix[parent] + choices.mass[choice], used[parent] | peaks
        score, prior = score[parent] + edge_prior + gain, prior[parent] + edge_prior
        # The enzyme chose the last residue, so its neighbour tells nothing of it.
        letter = choices.letter[choice] if steps else np.full(len(kept), NO_RESIDUE)
        steps.append((parent, choices.code[choice]))

        if finished := _finish(graph, steps, suffix, score, prior, letter):
            found.append(finished)
            scores = np.concatenate([part.score for part in found])
            floor = np.partition(scores, -count)[-count] if len(scores) >= count else floor
    return Paths.best_of(found, count)


def _finish(
    graph: SpectrumGraph,
    steps: list[tuple[np.ndarray, np.ndarray]],
    suffix: np.ndarray,
    score: np.ndarray,
    prior: np.ndarray,
    letter: np.ndarray,
) -> Paths | None:
    """The partial paths that one more residue brings to the precursor's mass."""
    first = graph.edges.first
    close = np.flatnonzero(suffix + first.mass.max() + WATER >= graph.reading.low)
    if not len(close):
        return None
    mass = suffix[close, None] + first.mass + WATER
    row, choice = np.nonzero((mass >= graph.reading.low) & (mass <= graph.reading.high))
    fit, row = graph.reading.log_likelihood(mass[row, choice]), close[row]
    edge_prior = first.log_prior[choice] + graph.edges.neighbours[first.letter[choice], letter[row]]
    columns, ancestor = [first.code[choice]], row
    for parent, code in reversed(steps):
        columns.append(code[ancestor])
        ancestor = parent[ancestor]
    return Paths(np.column_stack(columns), score[row] + edge_prior + fit, prior[row] + edge_prior)

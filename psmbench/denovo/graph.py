"""The spectrum graph of one reading of a spectrum, on a fine grid of suffix masses."""

import numpy as np

from psmbench.chemistry.masses import CARBON_MONOXIDE, PROTON, WATER
from psmbench.denovo.edges import Edges
from psmbench.denovo.precursor import Reading
from psmbench.spectrum_features.matches import Sites
from psmbench.spectrum_features.node_scores import NodeScorer
from psmbench.spectrum_features.peak_index import PeakIndex, typical_width
from psmbench.support.ragged import concatenated_ranges

MASS_LATTICE = 1.000495  # sums of residue masses lie near multiples of this
_STEPS_PER_TOLERANCE = 5
_BARE_NODES = 128  # a node with no peak depends only on its place, and smoothly, so this many stand for them all
_TRACKED_PEAKS = 64


class SpectrumGraph:
    """Every grid point is a node, so a path can cross a stretch that has no peaks.

    A node is the mass of the residues after a site. Paths grow from the C-terminus, because y ions are the stronger
    series and then do not depend on the measured precursor mass.
    """

    def __init__(self, peaks: PeakIndex, spectrum: int, reading: Reading, edges: Edges, scorer: NodeScorer) -> None:
        self.reading, self.edges = reading, edges
        self.total = reading.mass - WATER
        self.step = typical_width(peaks.tolerance) / _STEPS_PER_TOLERANCE * MASS_LATTICE
        self._size = int(self.total / self.step) + 1
        room = self._size + int(max(edges.inner.mass.max(), edges.last.mass.max()) / self.step) + 2

        nodes = self._nodes_near_peaks(peaks, spectrum)
        suffix = np.append(nodes * self.step, (np.arange(_BARE_NODES) + 0.5) * self.total / _BARE_NODES)
        same = (np.full(len(suffix), value) for value in (spectrum, reading.charge, edges.labelled))
        sites = Sites(peaks, *same, self.total - suffix, np.full(len(suffix), reading.mass))  # type: ignore[call-arg]
        peak, error = sites.found
        peak[:, len(nodes) :], error[:, len(nodes) :] = 0, 0
        scores = scorer(sites)
        self.node_score = np.resize(scores[len(nodes) :].repeat(self._size // _BARE_NODES + 1), room)
        self.node_score[nodes] = scores[: len(nodes)]

        # A bit for each strong peak that the node reads as a b or y ion: one path should not use a peak twice.
        rank = peaks.rank[peak[:2, : len(nodes)]].astype(np.uint64)
        bits = (rank < _TRACKED_PEAKS).astype(np.uint64) << np.minimum(rank, _TRACKED_PEAKS - 1)
        self.node_peaks = np.zeros(room, dtype=np.uint64)
        self.node_peaks[nodes] = bits[0] | bits[1]
        self.best_from = self._best_completions(room)

    def node_at(self, suffix: np.ndarray) -> np.ndarray:
        return (suffix * (1 / self.step) + 0.5).astype(np.intp)

    @property
    def best_score(self) -> float:
        """About that of the best path, and -inf if there is none."""
        return float((self.edges.last.log_prior + self.best_from[self.node_at(self.edges.last.mass)]).max())

    def _nodes_near_peaks(self, peaks: PeakIndex, spectrum: int) -> np.ndarray:
        mz = peaks.mz[peaks.span(spectrum)]
        neutral, reach = mz - PROTON, peaks.tolerance.daltons(mz)
        windows = [(self.total - neutral - CARBON_MONOXIDE, reach)]
        for charge in range(1, min(self.reading.charge, 2) + 1):
            windows += [(charge * neutral - WATER, charge * reach), (self.total - charge * neutral, charge * reach)]
        centre, reach = map(np.concatenate, zip(*windows, strict=True))
        first, last = (self.node_at(centre + side * reach).clip(0, self._size) for side in (-1, 1))
        return np.unique(concatenated_ranges(first, np.minimum(last + 1, self._size) - first))

    def _best_completions(self, room: int) -> np.ndarray:
        """The best score from each node to the N-terminus, its own included. It guides the search for paths."""
        first, inner, reading = self.edges.first, self.edges.inner, self.reading
        best = np.full(room, -np.inf, dtype=np.float32)
        offsets = np.arange(
            int((reading.low - reading.mass) / self.step) - 1, (reading.high - reading.mass) / self.step + 2
        )
        fit = reading.log_likelihood((reading.mass + offsets * self.step).clip(reading.low, reading.high))
        ends = self.node_at(self.total - first.mass)[:, None] + offsets.astype(np.intp)
        inside = (ends > 0) & (ends < self._size)
        np.maximum.at(best, ends[inside], (first.log_prior[:, None] + fit)[inside])

        shifts = self.node_at(inner.mass).tolist()
        block = min(shifts)  # no edge is shorter, so the nodes of a block depend only on later blocks
        for stop in range(self._size, 0, -block):
            start = max(stop - block, 0)
            part = best[start:stop]
            for shift, prior in zip(shifts, inner.log_prior, strict=True):
                np.maximum(part, best[start + shift : stop + shift] + prior, out=part)
            part += self.node_score[start:stop]
        return best

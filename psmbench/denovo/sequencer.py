"""De novo sequencing of one spectrum after another: graph, best paths, reranking."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from psmbench.chemistry.masses import neutral_mass
from psmbench.denovo.edges import Edges
from psmbench.denovo.graph import SpectrumGraph
from psmbench.denovo.model import DenovoModel, default_model, resolution_of
from psmbench.denovo.paths import Paths, best_paths
from psmbench.denovo.precursor import readings_of
from psmbench.denovo.settings import MAX_MASS, DenovoSettings
from psmbench.spectrum_features.families import fixed_features
from psmbench.spectrum_features.matches import Matches, Peptides
from psmbench.spectrum_features.peak_index import PeakIndex
from psmbench.support.errors import InputError
from psmbench.support.progress import progress
from psmbench.tables.spectra import Spectra

MIN_PEAKS = 5
PATH_SCORE_WEIGHT = 0.25  # boosting starts from this multiple of a path's score, and learns what that gets wrong
_MIN_MASS = 200.0
_RIVAL_MARGIN = 10.0  # a reading whose best path is this far behind the best of all is not searched


@dataclass(frozen=True, eq=False)
class Sequenced:
    """One spectrum's sequences, best first."""

    spectrum: int
    charge: int
    codes: np.ndarray  # [sequences, longest]; see `Edges`
    score: np.ndarray
    path_rank: np.ndarray  # from 0: its place before reranking


class Sequencer:
    """Holds some spectra, and sequences any of them."""

    def __init__(self, spectra: Spectra, settings: DenovoSettings, model: DenovoModel | None = None) -> None:
        self.spectra, self.settings = spectra, settings.for_spectra(spectra)
        tolerance = self.settings.tolerances[0]
        self.model = model or default_model(resolution_of(tolerance))
        if self.model.resolution != resolution_of(tolerance):
            raise InputError(
                f"the model is for {self.model.resolution}-resolution spectra; the fragment tolerance is {tolerance}"
            )
        self.peaks = PeakIndex(spectra, tolerance)
        self.edges = Edges.of(self.settings.chemistry, self.model.fragments.log_frequencies, self.model.neighbours)
        self._spectrum_of_reading, self._charge_of_reading = spectra.charge_readings()

    def __iter__(self) -> Iterator[Sequenced]:
        """Each spectrum that has a sequence."""
        with progress("Sequencing", len(self.spectra)) as advance:
            for spectrum in range(len(self.spectra)):
                if found := self.sequence(spectrum):
                    yield found
                advance(1)

    def sequence(self, spectrum: int) -> Sequenced | None:
        """None if it has too few peaks, or no peptide fits its precursor."""
        charge, paths = self.paths(spectrum)
        if not len(paths):
            return None
        score = paths.score
        if self.settings.rerank:
            features = self.features(spectrum, charge, paths, np.arange(len(paths)))
            if missing := set(self.model.feature_names) - set(features):
                raise InputError(f"the model needs the unknown feature '{min(missing)}'; train it again")
            change = self.model.reranker(np.column_stack([features[name] for name in self.model.feature_names]))
            score = score + (change - change[0]) / PATH_SCORE_WEIGHT
        order = np.argsort(-score, kind="stable")
        return Sequenced(spectrum, charge, paths.codes[order], score[order], order)

    def paths(self, spectrum: int) -> tuple[int, Paths]:
        """The charge that has the best path, and its best paths."""
        first, last = np.searchsorted(self._spectrum_of_reading, [spectrum, spectrum + 1])
        graphs = []
        for charge in self._charge_of_reading[first:last].tolist():
            mass = float(neutral_mass(self.spectra.precursor_mz[spectrum], charge))
            if self.peaks.counts[spectrum] >= MIN_PEAKS and _MIN_MASS <= mass <= MAX_MASS:
                readings = readings_of(self.peaks, spectrum, mass, charge, self.settings)
                nodes = self.model.fragments.nodes
                graphs += [SpectrumGraph(self.peaks, spectrum, reading, self.edges, nodes) for reading in readings]
        best = max((graph.best_score for graph in graphs), default=0.0)
        found = [
            (graph.reading.charge, best_paths(graph, self.settings.paths))
            for graph in graphs
            if graph.best_score > best - _RIVAL_MARGIN
        ]
        charge = max(found, key=lambda pair: pair[1].score.max(initial=-np.inf))[0] if found else 0
        return charge, Paths.best_of([paths for its, paths in found if its == charge], self.settings.paths)

    def matches(self, spectrum: int, charge: int, codes: np.ndarray) -> Matches:
        same = [np.full(len(codes), value) for value in (self.edges.labelled, spectrum, charge)]
        return Matches(self.peaks, Peptides(self.edges.mass[codes], self.edges.letter[codes], *same))

    def features(self, spectrum: int, charge: int, paths: Paths, rows: np.ndarray) -> dict[str, np.ndarray]:
        """Of the paths at `rows`, less those of the first, which is the best path.

        Rival sequences differ little, and spectra differ a lot: one threshold suits them all only on differences.
        """
        matches = self.matches(spectrum, charge, paths.codes[rows])
        features = fixed_features(matches) | self.model.fragments.features(matches)
        del features["composition_basic_end"]  # it would tie the model to trypsin; the prior knows the enzyme
        features |= {"path_score": paths.score[rows], "path_prior": paths.prior[rows]}
        # Rounding makes equal values equal, whatever the order in which their terms were added.
        return {name: (values.astype(np.float64) - values[0]).round(4) for name, values in features.items()}

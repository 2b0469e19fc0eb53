"""Sequence tags as the candidate filter of a database search."""

from threading import Lock

import numpy as np

from psmbench.denovo.model import DenovoModel
from psmbench.denovo.sequencer import Sequencer
from psmbench.denovo.settings import DenovoSettings
from psmbench.denovo.tags import Mixture, TagFilter, tags_of
from psmbench.support.hashing import hash_rows
from psmbench.tables.spectra import Spectra


class CandidatesWithTags:
    """The `keep` of a search. It sequences each batch of spectra when it first meets it."""

    def __init__(self, settings: DenovoSettings, mixture: Mixture, model: DenovoModel | None = None) -> None:
        self._settings, self._mixture, self._model = settings, mixture, model
        self._filters: dict[bytes, TagFilter] = {}  # a search in pieces reads the same batches again
        self._latest: tuple[Spectra, TagFilter] | None = None
        self._lock = Lock()
        self.seen = self.kept = 0

    def __call__(self, spectra: Spectra, spectrum: np.ndarray, masses: np.ndarray) -> np.ndarray:
        passed = self.filter_of(spectra).passes(spectrum, masses)
        with self._lock:
            self.seen, self.kept = self.seen + len(passed), self.kept + int(passed.sum())
        return passed

    def filter_of(self, spectra: Spectra) -> TagFilter:
        with self._lock:
            if self._latest is None or self._latest[0] is not spectra:
                batch = hash_rows(spectra.run, spectra.scan).tobytes()
                if batch not in self._filters:
                    self._filters[batch] = self._sequence(spectra)
                self._latest = spectra, self._filters[batch]
            return self._latest[1]

    def _sequence(self, spectra: Spectra) -> TagFilter:
        sequencer = Sequencer(spectra, self._settings, self._model)
        self._settings = sequencer.settings  # later batches keep the tolerances that the first one chose
        tags = (some for found in sequencer for some in tags_of(found, sequencer.edges, self._mixture))
        return TagFilter(tags, len(spectra))

"""Runs any `SearchScore` over a batch of queries, one spectrum at a time."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from psmbench.search.index.alphabet import Alphabet
from psmbench.search.index.peptides import PeptideIndex
from psmbench.search.queries import CandidateFilter, Hits, Queries, Scored
from psmbench.search.scores.base import Match, SearchScore
from psmbench.search.settings import SearchSettings
from psmbench.support.errors import InputError
from psmbench.support.ragged import concatenated_ranges
from psmbench.support.rows import in_row_order

_QUERIES_PER_TASK = 64
_CANDIDATES_PER_CALL = 8192


class SpectrumScorer:
    def __init__(
        self, queries: Queries, score: SearchScore, settings: SearchSettings, alphabet: Alphabet, keep: int
    ) -> None:
        self._queries, self._score, self._settings, self._keep = queries, score, settings, keep
        self._masses = alphabet.masses(settings.fragment_mass_type)

    def tasks(self, index: PeptideIndex, allow: CandidateFilter | None) -> Iterator[Callable[[], Scored]]:
        first, last = self._queries.candidate_ranges(index)
        for members in self._queries.groups(np.flatnonzero((last > first).any(axis=1)), _QUERIES_PER_TASK):
            yield partial(self._score_members, index, members, first[members], last[members], allow)

    def _score_members(
        self,
        index: PeptideIndex,
        members: np.ndarray,
        first: np.ndarray,
        last: np.ndarray,
        allow: CandidateFilter | None,
    ) -> Scored:
        found, moments = [], np.zeros((3, len(members)))
        for position, query in enumerate(members):
            candidates = concatenated_ranges(first[position], last[position] - first[position])
            for start in range(0, len(candidates), _CANDIDATES_PER_CALL):
                peptides = candidates[start : start + _CANDIDATES_PER_CALL]
                masses = self._masses.take(index.codes(peptides, int(index.length[peptides].max())))
                if allow is not None:
                    spectrum = np.full(len(peptides), self._queries.spectrum[query])
                    allowed = allow(self._queries.spectra, spectrum, masses)
                    peptides, masses = peptides[allowed], masses[allowed]
                if len(peptides):
                    scores = self._checked_scores(query, masses)
                    moments[:, position] += len(scores), scores.sum(), scores @ scores
                    best = np.argsort(-scores, kind="stable")[: self._keep]
                    found.append(Hits(np.full(len(best), query), peptides[best], scores[best]))
        return Scored(members, Hits.concatenate(found).best(self._keep), moments)

    def _checked_scores(self, query: int, masses: np.ndarray) -> np.ndarray:
        queries = self._queries
        mz, intensity = queries.spectra.peaks(queries.spectrum[query])
        charge, mass, fragment_charges = queries.charge[query], queries.mass[query], queries.fragment_charges[query]
        match = Match(mz, intensity, int(charge), float(mass), masses, int(fragment_charges), self._settings)
        scores = np.asarray(in_row_order(self._score.score(match), len(masses), "the search score"), dtype=np.float64)
        if scores.shape != (len(masses),) or not np.isfinite(scores).all():
            raise InputError(f"the search score must give one finite number for each of {len(masses)} candidates")
        return scores

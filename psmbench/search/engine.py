"""The search: batches of spectra against slices of the peptide index."""

import logging
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from importlib import import_module
from itertools import chain

import numpy as np
import pandas as pd

from psmbench.search.batches import Batch, batches_of
from psmbench.search.index.database import DEFAULT_INDEX_MEMORY_MB, Database
from psmbench.search.index.peptides import PeptideIndex
from psmbench.search.queries import CandidateFilter, Scored
from psmbench.search.scores.base import SearchScore, XCorr
from psmbench.search.scores.builtin import builtin_score
from psmbench.search.scores.scorer import SpectrumScorer
from psmbench.search.settings import SearchSettings
from psmbench.search.shortlist import Shortlist
from psmbench.search.xcorr.ion_model import IonModel
from psmbench.support.compute import map_threads, one_ahead, use_compilation_cache
from psmbench.support.errors import InputError
from psmbench.support.memory import release_freed_memory
from psmbench.support.progress import progress
from psmbench.tables.proteome import Proteome, with_one_decoy_each
from psmbench.tables.psms import PsmTable
from psmbench.tables.spectra import Spectra

logger = logging.getLogger(__name__)


def search(
    spectra: Spectra | Iterable[Spectra],
    proteome: Proteome,
    settings: SearchSettings,
    *,
    score: SearchScore | None = None,
    keep: CandidateFilter | None = None,
    index_memory_mb: float = DEFAULT_INDEX_MEMORY_MB,
    cache_index: bool = False,
) -> PsmTable:
    """The `settings.top` best peptides of each spectrum and charge, targets and decoys together, with features.

    The rows do not depend on how the spectra are batched or on `index_memory_mb`. `score` stands in for the built-in
    that `settings.score` names. `keep` filters the candidates before they are scored; see `CandidateFilter`.
    """
    pieces = [spectra] if isinstance(spectra, Spectra) else spectra
    return whole_table(Search(proteome, settings, score, keep, index_memory_mb, cache_index).parts(pieces))


def whole_table(parts: Iterable[PsmTable]) -> PsmTable:
    """One table from what `Search.parts` gives."""
    every = list(parts)
    frame = pd.concat([part.frame for part in every if len(part)] or [every[0].frame], ignore_index=True)
    return PsmTable(frame, every[-1].search, notes=every[-1].notes)


class Search:
    """One search, whose rows come a few thousand at a time. The arguments are those of `search`."""

    def __init__(
        self,
        proteome: Proteome,
        settings: SearchSettings,
        score: SearchScore | None,
        keep: CandidateFilter | None,
        index_memory_mb: float,
        cache_index: bool,
        *,
        quiet: bool = False,
    ) -> None:
        if settings.auto or settings.wider:
            raise InputError("this use of the search needs all its settings stated, and neither auto nor wider")
        self._settings, self._score, self._allow = settings, score or builtin_score(settings), keep
        self._quiet = quiet  # the notes are not logged
        self._counts: Counter[str] = Counter()
        # The kernels load, and the proteins are digested, while the first spectra are read.
        starting = ThreadPoolExecutor(2)
        self._kernels = starting.submit(_load_kernels)
        self._decoy_notes: list[str] = []
        self._database = starting.submit(self._open_database, proteome, index_memory_mb, cache_index)
        starting.shutdown(wait=False)

    def _open_database(self, proteome: Proteome, memory_mb: float, use_cache: bool) -> Database:
        if self._settings.decoys != "none":
            proteome, self._decoy_notes = with_one_decoy_each(proteome)
        return Database(proteome, self._settings, memory_mb=memory_mb, use_cache=use_cache)

    def parts(self, spectra: Iterable[Spectra]) -> Generator[PsmTable]:
        """The rows, in the order of the spectra. The last part has no rows, and holds the notes."""
        described, frame = self._settings.model_dump(mode="json"), None
        raw_peaks = self._allow is not None or not isinstance(self._score, XCorr)
        try:
            for batch in batches_of(spectra, self._settings, raw_peaks=raw_peaks):
                for frame in self._search_batch(batch):
                    yield PsmTable(frame, described)
                del batch  # before the next is read
        finally:
            if not self._database.exception():
                self._database.result().close()
        if frame is None:
            raise InputError("there are no spectra to search")
        yield PsmTable(frame[:0], described, notes=self._notes())

    def _search_batch(self, batch: Batch) -> Iterator[pd.DataFrame]:
        queries, database, read = batch.queries, self._database.result(), self._counts["read"]
        if batch.is_large:
            release_freed_memory()
        pieces = database.needed_slices(queries.low, queries.high)
        shortlist = Shortlist(len(queries), self._settings.hits_needed, database.alphabet.dtype)
        label = f"Searching spectra {read + 1:,} to {read + len(queries.spectra):,}"
        slices = one_ahead(database.slices(pieces, queries.low, queries.high, again=not batch.is_last))
        rehearsal = None
        with progress(label, len(pieces)) as advance, closing(slices), ThreadPoolExecutor(1) as aside:
            for scored, peptides, share in chain.from_iterable(map(partial(self._scored, batch), slices)):
                shortlist.add(scored, peptides)
                advance(share)
                if not (read or rehearsal) and len(peptides):
                    rehearsal = aside.submit(self._load_feature_kernels, batch, scored.hits.query[:1], peptides)

        self._kernels.result()
        from psmbench.search.features import psm_frames

        hits, peptides = shortlist.best()
        if batch.is_large:
            release_freed_memory()
        self._counts["read"] += len(queries.spectra)
        self._counts["uncharged"] += int((queries.spectra.charges == 0).sum())
        self._counts["searched"] += len(np.unique(queries.spectrum))
        self._counts["matched"] += len(np.unique(queries.spectrum[hits.query]))
        yield from psm_frames(batch, hits, peptides, shortlist.moments, database, self._settings, self._score)

    def _scored(self, batch: Batch, index: PeptideIndex) -> Iterator[tuple[Scored, PeptideIndex, float]]:
        """What each task found in a slice, the peptides of its hits, and its share of the slice's work.

        The threads finish one slice before they start the next, or their waiting tasks would keep many alive.
        """
        self._kernels.result()
        from psmbench.search.xcorr.scoring import XCorrScorer

        settings, keep, alphabet = self._settings, self._settings.hits_needed, self._database.result().alphabet
        scorer = (
            XCorrScorer(batch.queries, batch.peaks, IonModel(settings, alphabet), keep)
            if isinstance(self._score, XCorr)
            else SpectrumScorer(batch.queries, self._score, settings, alphabet, keep)
        )
        tasks = list(scorer.tasks(index, self._allow))
        return map_threads(lambda task: _with_peptides(task, index, 1 / len(tasks)), tasks)

    def _load_feature_kernels(self, batch: Batch, query: np.ndarray, peptides: PeptideIndex) -> None:
        """Describe one hit while the rest are scored, or every thread would later wait for these kernels."""
        from psmbench.search.xcorr.ion_terms import ion_terms

        model = IonModel(self._settings, self._database.result().alphabet)
        ion_terms(batch.queries, batch.peaks, model, query, peptides.take(np.arange(1)))

    def _notes(self) -> tuple[str, ...]:
        database, least = self._database.result(), self._settings.min_peaks
        read, searched, matched = (self._counts[name] for name in ("read", "searched", "matched"))
        counted = {
            f"of {read:,} spectra have fewer than {least} peaks and were not searched": read - searched,
            f"of {read:,} spectra have no candidate peptide": searched - matched,
            f"of {read:,} spectra have an unknown charge, and were tried as 2+ and 3+": self._counts["uncharged"],
            "peptides with X, B, Z or J were skipped": database.skipped["ambiguous"],
            "peptides have no decoy, since the shuffles of their residues are candidates already": database.skipped[
                "without_decoy"
            ],
        }
        notes = [f"{count:,} {what}" for what, count in counted.items() if count] + self._decoy_notes
        for note in () if self._quiet else notes:
            logger.info(note)
        return tuple(notes)


def _load_kernels() -> None:
    """Importing JAX takes a second or more, which is why this module leaves its users to be imported late."""
    use_compilation_cache()
    for module in ("xcorr.scoring", "features"):
        import_module(f"psmbench.search.{module}")
    import_module("jax").devices()


def _with_peptides(task: Callable[[], Scored], index: PeptideIndex, share: float) -> tuple[Scored, PeptideIndex, float]:
    scored = task()
    return scored, index.take(scored.hits.peptide), share

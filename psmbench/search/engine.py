"""The search: batches of spectra against slices of the peptide index."""

import logging
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from psmbench.search.features import psm_rows
from psmbench.search.index.database import DEFAULT_INDEX_MEMORY_MB, Database
from psmbench.search.index.peptides import PeptideIndex
from psmbench.search.queries import Hits, Queries
from psmbench.search.scores.base import SearchScore, XCorr
from psmbench.search.scores.builtin import builtin_score
from psmbench.search.scores.scorer import SpectrumScorer
from psmbench.search.settings import SearchSettings
from psmbench.search.xcorr.binning import BinnedPeaks
from psmbench.search.xcorr.ion_model import IonModel
from psmbench.search.xcorr.scoring import CandidateFilter, XCorrScorer
from psmbench.support.compute import map_threads, use_compilation_cache
from psmbench.support.errors import InputError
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
    use_compilation_cache()
    score = score or builtin_score(settings)
    proteome, decoy_notes = with_one_decoy_each(proteome) if settings.decoys != "none" else (proteome, [])
    database = Database(proteome, settings, memory_mb=index_memory_mb, use_cache=cache_index)
    frames, read, searched, matched, uncharged = [], 0, 0, 0, 0
    for batch in [spectra] if isinstance(spectra, Spectra) else spectra:
        queries = Queries.of(batch, settings)
        label = f"Searching spectra {read + 1:,} to {read + len(batch):,}"
        with progress(label, 1) as advance:
            frames.append(_search_batch(queries, database, settings, score, keep, advance))
        read, searched = read + len(batch), searched + len(np.unique(queries.spectrum))
        uncharged += int((batch.charges == 0).sum())
        matched += len(frames[-1].loc[frames[-1]["rank"] == 1, ["run", "scan"]].drop_duplicates())
    if not frames:
        raise InputError("there are no spectra to search")

    counted = {
        f"of {read:,} spectra have fewer than {settings.min_peaks} peaks and were not searched": read - searched,
        f"of {read:,} spectra have no candidate peptide": searched - matched,
        f"of {read:,} spectra have an unknown charge, and were tried as 2+ and 3+": uncharged,
        "peptides with X, B, Z or J were skipped": database.skipped["ambiguous"],
        "peptides have no decoy, since no order of their residues is free": database.skipped["without_decoy"],
    }
    notes = [f"{count:,} {what}" for what, count in counted.items() if count]
    notes += decoy_notes
    for note in notes:
        logger.info(note)
    return PsmTable(pd.concat(frames, ignore_index=True), settings.model_dump(mode="json"), notes=tuple(notes))


def _search_batch(
    queries: Queries,
    database: Database,
    settings: SearchSettings,
    score: SearchScore,
    allow: CandidateFilter | None,
    advance: Callable[[float], None],
) -> pd.DataFrame:
    keep, peaks = settings.hits_needed, BinnedPeaks.of(queries, settings)
    scorer = (
        XCorrScorer(queries, peaks, IonModel(settings, database.alphabet), keep)
        if isinstance(score, XCorr)
        else SpectrumScorer(queries, score, settings, database.alphabet, keep)
    )
    moments = np.zeros((3, len(queries)))
    hits, peptides = Hits.concatenate([]), PeptideIndex.concatenate([], database.alphabet.dtype)
    pieces = database.needed_slices(queries.low, queries.high)
    for piece in pieces:
        index = database.index(piece)
        tasks, found = list(scorer.tasks(index, allow)), []
        for scored in map_threads(lambda task: task(), tasks):
            moments[:, scored.members] += scored.moments
            found.append(scored.hits)
            advance(1 / len(tasks) / len(pieces))
        hits, peptides = _merge(hits, peptides, Hits.concatenate(found), index, keep)
        del index, tasks  # so that two slices are never held at once
    return psm_rows(queries, peaks, hits, peptides, moments, database, settings, score)


def _merge(hits: Hits, peptides: PeptideIndex, new: Hits, index: PeptideIndex, keep: int) -> tuple[Hits, PeptideIndex]:
    """Add a slice's hits to the earlier ones, copying their peptides out of it."""
    moved = Hits(new.query, len(peptides) + np.arange(len(new.query)), new.score)
    peptides = PeptideIndex.concatenate([peptides, index.take(new.peptide)], index.residues.dtype)
    both = Hits.concatenate([hits, moved])
    return both.best(keep, ties=peptides.key[both.peptide]), peptides

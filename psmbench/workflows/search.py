"""`psmbench search` as a function."""

from pathlib import Path
from typing import Any

from psmbench.formats.fasta import read_fasta
from psmbench.formats.psms import check_psm_output, write_psms
from psmbench.formats.runs import Paths
from psmbench.formats.spectra import iter_spectra
from psmbench.harness.registry import resolve_search_score
from psmbench.search import engine
from psmbench.search.database import DEFAULT_INDEX_MEMORY_MB
from psmbench.search.presets import SEARCH_PRESETS
from psmbench.search.settings import SearchSettings
from psmbench.tables.psms import PsmTable

_PEAKS_PER_BATCH = 8_000_000  # larger batches share more candidates; this one takes about 100 MB


def search(
    spectra: Paths,
    fasta: Paths,
    output: str | Path | None = None,
    *,
    index_memory_mb: float = DEFAULT_INDEX_MEMORY_MB,
    cache_index: bool = True,
    **settings: Any,
) -> PsmTable:
    """Search spectrum files against FASTA files, and write the PSMs to `output` (.parquet, .tsv or .pin) if given.

    `settings` are the fields of `SearchSettings`, or `preset`, which the others override.
    """
    preset = settings.pop("preset") if settings.get("preset") in SEARCH_PRESETS else None
    chosen = SearchSettings.parse(SEARCH_PRESETS.get(preset or "", {}) | settings)
    score = resolve_search_score(chosen.score, chosen.score_params)
    if output is not None:
        check_psm_output(output)
    batches = iter_spectra(spectra, max_peaks=_PEAKS_PER_BATCH)
    table = engine.search(
        batches, read_fasta(fasta), chosen, score=score, index_memory_mb=index_memory_mb, cache_index=cache_index
    )
    if output is not None:
        write_psms(table, output)
    return table

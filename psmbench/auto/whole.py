"""A search of spectra that are all in memory, whatever its settings ask for."""

from dataclasses import replace

from psmbench.auto.learning import learn_settings
from psmbench.search.engine import search
from psmbench.search.scores.base import SearchScore
from psmbench.search.settings import SearchSettings
from psmbench.tables.proteome import Proteome
from psmbench.tables.psms import PsmTable
from psmbench.tables.spectra import Spectra


def learn_and_search(
    spectra: Spectra, proteome: Proteome, settings: SearchSettings, score: SearchScore | None = None
) -> PsmTable:
    """With `auto`, the table's `search` holds the learned settings, and its last note lists them."""
    learned = learn_settings([spectra], proteome, settings) if settings.auto else None
    table = search(spectra, proteome, learned.settings if learned else settings, score=score)
    return replace(table, notes=(*table.notes, learned.note)) if learned else table

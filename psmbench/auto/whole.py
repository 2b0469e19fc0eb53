"""A search of spectra that are all in memory, whatever its settings ask for."""

from dataclasses import replace

from psmbench.auto.learning import learn_settings
from psmbench.auto.wider.searching import wider_parts
from psmbench.search.engine import search, whole_table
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
    settings = learned.settings if learned else settings

    def first_search(lot: list[Spectra], narrow: SearchSettings) -> PsmTable:
        return search(lot, proteome, narrow, score=score)

    if settings.wider:
        table = whole_table(wider_parts([spectra], proteome, settings, first_search))
    else:
        table = first_search([spectra], settings)
    return replace(table, notes=(*table.notes, learned.note)) if learned else table

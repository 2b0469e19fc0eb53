"""A search with the wider classes that its settings list."""

import logging
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from psmbench.auto.pilot import Matches
from psmbench.auto.wider.classes import modified, other_charges, semi_specific
from psmbench.auto.wider.merging import merged, spectrum_positions
from psmbench.auto.wider.promise import promising
from psmbench.auto.wider.second_peptides import second_peptides
from psmbench.search.settings import NAMED_CLASSES, OTHER_CHARGE, SECOND_PEPTIDE, SEMI_SPECIFIC, SearchSettings
from psmbench.support.errors import InputError
from psmbench.tables.proteome import Proteome
from psmbench.tables.psms import PsmTable
from psmbench.tables.spectra import Spectra

logger = logging.getLogger(__name__)

_PEAKS_PER_LOT = 15_000_000  # held in memory, with their rows, until all their searches are done
_SEARCHED_SHARE, _SEMI_SPECIFIC_SHARE = 0.7, 0.45  # of the unexplained spectra


def wider_parts(
    pieces: Iterable[Spectra],
    proteome: Proteome,
    settings: SearchSettings,
    first_search: Callable[[list[Spectra], SearchSettings], PsmTable],
) -> Generator[PsmTable]:
    """The rows of one lot of spectra after another. The last part holds all the notes."""
    notes: tuple[str, ...] = ()
    for lot in _lots(pieces):
        first, spectra = first_search(lot, settings.replace(wider=())), Spectra.concatenate(lot)
        lot.clear()
        explained = Matches.of(first.frame).confident
        note = f"{len(spectra) - len(explained):,} of {len(spectra):,} spectra had no confident match, target or decoy,"
        note += " and were left to the wider searches"
        logger.info(note)
        frame = merged(first.frame, list(_wider_rows(spectra, explained, proteome, settings)), spectra, settings)
        notes = tuple(dict.fromkeys((*notes, *first.notes, note)))
        yield replace(first, frame=frame, search=settings.model_dump(mode="json"), notes=notes)
    if not notes:
        raise InputError("there are no spectra to search")


def _wider_rows(
    spectra: Spectra, explained: pd.DataFrame, proteome: Proteome, settings: SearchSettings
) -> Iterator[pd.DataFrame]:
    positions = spectrum_positions(explained, spectra)
    rest = spectra.take(np.setdiff1d(np.arange(len(spectra)), positions))
    rest = rest.take(promising(rest, _SEARCHED_SHARE, settings))
    if mods := [name for name in settings.wider if name not in NAMED_CLASSES]:
        yield modified(rest, proteome, settings, mods)
    if SEMI_SPECIFIC in settings.wider:
        best = promising(rest, _SEMI_SPECIFIC_SHARE / _SEARCHED_SHARE, settings)
        yield semi_specific(rest.take(best), proteome, settings)
    if OTHER_CHARGE in settings.wider:
        yield other_charges(rest, proteome, settings)
    if SECOND_PEPTIDE in settings.wider:
        yield second_peptides(spectra.take(positions), explained, proteome, settings)


def _lots(pieces: Iterable[Spectra]) -> Iterator[list[Spectra]]:
    lot: list[Spectra] = []
    for piece in pieces:
        if lot and sum(len(part.mz) for part in lot) + len(piece.mz) > _PEAKS_PER_LOT:
            yield lot
            lot = []
        lot.append(piece)
    if lot:
        yield lot

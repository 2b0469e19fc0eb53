"""Search a dataset's spectra, all at once or in pieces."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from psmbench.auto.whole import learn_and_search
from psmbench.harness.execution.stages.source import Source
from psmbench.harness.plugins.registry import MethodSpec
from psmbench.harness.results import stage_files
from psmbench.harness.results.store import Store
from psmbench.tables.psms import PsmTable
from psmbench.tables.spectra import Spectra


def search_piece(folder: Path, source: Source, score: MethodSpec, piece: int, pieces: int) -> dict[str, Any]:
    """Pieces are ranges of precursor m/z, so that the spectra of each still share their candidates."""
    spectra, proteome = source.spectra(), source.proteome()
    assert spectra is not None and proteome is not None
    rows = np.sort(np.array_split(np.argsort(spectra.precursor_mz, kind="stable"), pieces)[piece])
    if len(rows):
        part = spectra.take(rows) if pieces > 1 else spectra
        table = _in_order(learn_and_search(part, proteome, source.settings, score.load()), spectra)
        stage_files.write_psm_table(folder, table)
        if pieces == 1:
            stage_files.write_example_spectra(folder, table, spectra)
    return {"spectra": len(rows)}


def join_pieces(folder: Path, source: Source, store: Store, keys: list[str]) -> dict[str, Any]:
    records = {key: store.record(key) or {} for key in keys}
    parts = [stage_files.read_psm_table(store.folder(key)) for key in keys if records[key].get("spectra", 1)]
    frame = pd.concat([part.frame for part in parts if len(part)] or [parts[0].frame], ignore_index=True)
    notes = tuple(
        f"in piece {place} of {len(keys)}: {note}" for place, part in enumerate(parts, 1) for note in part.notes
    )
    spectra = source.spectra()
    assert spectra is not None
    table = _in_order(PsmTable(frame, parts[0].search, parts[0].direction, notes), spectra)
    stage_files.write_psm_table(folder, table)
    stage_files.write_example_spectra(folder, table, spectra)
    return {"seconds": sum(record["seconds"] for record in records.values()), "pieces": keys}


def _in_order(table: PsmTable, spectra: Spectra) -> PsmTable:
    """Rows in the order of the spectra, however the search was split."""
    order = np.argsort(stage_files.spectrum_rows(table.frame, spectra), kind="stable")
    return PsmTable(table.frame.iloc[order].reset_index(drop=True), table.search, table.direction, table.notes)

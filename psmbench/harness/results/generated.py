"""The columns of feature generators: how they are stored, and how they join a PSM table."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from psmbench.confidence.competition import tie_breakers
from psmbench.harness.results.stage_files import read_frame, write_frame
from psmbench.support.errors import InputError
from psmbench.tables.psms import PsmTable

_FILE = "features.parquet"
_MOST_NOTES = 3


def write_generated(folder: Path, table: PsmTable, columns: pd.DataFrame) -> None:
    """Each row is named by a hash of its PSM, since an outside engine that searches again may give another order."""
    write_frame(folder / _FILE, columns.set_axis(tie_breakers(table.frame, 0)))


def with_generated(table: PsmTable, folders: Mapping[str, Path]) -> PsmTable:
    """`folders` are the generators' stages, by label."""
    for label, folder in folders.items():
        columns = read_frame(folder / _FILE)
        if not np.array_equal(columns.index, tie_breakers(table.frame, 0)):
            raise InputError(f"the stored features of '{label}' are of other PSMs than these; run again with --force")
        table = with_columns(table, columns, label)
    return table


def with_columns(table: PsmTable, columns: pd.DataFrame, generator: str) -> PsmTable:
    for name in (name for name in columns if name in table.frame):
        raise InputError(f"the PSMs already have a feature '{name}', which '{generator}' gives too; rename it")
    gaps = (~np.isfinite(columns)).sum()
    notes = [
        f"the feature {name} of {generator} is missing or infinite in {count:,} of {len(table):,} PSMs"
        for name, count in gaps[gaps > 0].items()
    ]
    if len(notes) > _MOST_NOTES:
        notes = [f"{len(notes)} features of {generator} are missing or infinite in up to {gaps.max():,} PSMs"]
    frame = pd.concat([table.frame, columns.set_axis(table.frame.index)], axis=1)
    return replace(table, frame=frame, notes=(*table.notes, *notes))

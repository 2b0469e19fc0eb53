"""PSMs given as tables in memory. Each passes through a scratch file, so it is read and checked just as a file is."""

import os
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from psmbench.formats.delimited import write_tsv
from psmbench.formats.psms.native import write_parquet
from psmbench.formats.psms.reading import read_psms
from psmbench.formats.runs import path_list
from psmbench.support.errors import InputError
from psmbench.support.hashing import file_digest
from psmbench.tables.psms import REQUIRED_COLUMNS, PsmTable

Source: TypeAlias = str | os.PathLike[str] | PsmTable | pd.DataFrame


@dataclass(frozen=True, eq=False)
class Given:
    table: PsmTable
    paths: list[Path]  # of the sources that were files
    in_memory: list[dict[str, str]]  # a name and a hash for each of the others, for a record of inputs


def read_given(
    sources: Sequence[Source], *, decoy_tag: str | None, decoys_per_target: float | None, waive: Sequence[str]
) -> Given:
    """`read_psms` for files, tables or both. What was waived for a table stays waived."""
    for source in sources:
        if not isinstance(source, str | os.PathLike | PsmTable | pd.DataFrame):
            raise InputError(f"PSMs must be a path, a PsmTable, a DataFrame or a result, not {type(source).__name__}")
    tables = [source for source in sources if isinstance(source, PsmTable | pd.DataFrame)]
    files = [source for source in sources if isinstance(source, str | os.PathLike)]
    paths = path_list(files, "PSM") if files or not tables else []
    inherited = (name for table in tables if isinstance(table, PsmTable) for name in table.waive)
    waive = list(dict.fromkeys([*([waive] if isinstance(waive, str) else waive), *inherited]))
    if not tables:
        return Given(read_psms(paths, decoy_tag=decoy_tag, decoys_per_target=decoys_per_target, waive=waive), paths, [])

    with tempfile.TemporaryDirectory(prefix="psmbench-") as folder:
        stems = [Path(folder, "table" if len(tables) == 1 else f"table_{place + 1}") for place in range(len(tables))]
        copies = list(map(_written, tables, stems))
        try:
            table = read_psms([*paths, *copies], decoy_tag=decoy_tag, decoys_per_target=decoys_per_target, waive=waive)
        except InputError as error:
            raise InputError(_without_paths(str(error), copies)) from None
        hashes = [{"table": copy.stem, "sha256": file_digest(copy)} for copy in copies]
    named = {run: tuple(_without_paths(name, copies) for name in names) for run, names in table.files.items()}
    notes = tuple(dict.fromkeys(_without_paths(note, copies) for note in table.notes))
    return Given(replace(table, files=named, notes=notes), paths, hashes)


def _written(source: PsmTable | pd.DataFrame, stem: Path) -> Path:
    """Our own columns keep their types in Parquet. Any other program's table is saved as the text that it came from."""
    table = source if isinstance(source, PsmTable) else PsmTable(source)
    frame = table.frame.rename(columns=str)
    if levels := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(levels)
    if frame.empty:
        raise InputError(f"{_called(stem)} holds no PSMs")
    if frame.columns.has_duplicates:
        raise InputError(f"{_called(stem)} has two columns named {frame.columns[frame.columns.duplicated()][0]}")
    for name in frame.columns[frame.dtypes == np.dtype(object)]:  # such as a list of proteins in each cell
        frame[name] = frame[name].map(
            lambda cell: ";".join(map(str, cell)) if pd.api.types.is_list_like(cell) else cell
        )
    if not set(REQUIRED_COLUMNS) <= set(frame.columns):
        write_tsv(frame, path := stem.with_suffix(".tsv"))
        return path
    try:
        write_parquet([replace(table, frame=frame)], path := stem.with_suffix(".parquet"))
    except pa.ArrowException as error:
        raise InputError(f"{_called(stem)} has a column of mixed or unusable values: {error.args[-1]}") from None
    return path


def _called(copy: Path) -> str:
    return "the table" if copy.stem == "table" else copy.stem.replace("_", " ")


def _without_paths(text: str, copies: Sequence[Path]) -> str:
    """A message about a scratch file, as one about its table. Rows count from 0, as `iloc` does."""

    def reworded(found: re.Match[str]) -> str:
        line = int(found[2] or 0)
        return _called(Path(found[1])) + (f", row {line - 2}" if line > 1 else "")

    names = "|".join(re.escape(name) for copy in copies for name in (str(copy), copy.name))
    return re.sub(rf"(?<![\w/.-])({names})(?:, line (\d+))?", reworded, text)

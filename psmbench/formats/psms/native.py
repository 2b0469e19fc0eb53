"""psmbench's own PSM tables, as Parquet and as TSV."""

import json
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from psmbench.formats.psms.engines.sage import read_sage_table
from psmbench.formats.psms.pin import read_peptides, read_proteins
from psmbench.formats.psms.psm_file import NEEDED_COLUMNS, PsmFile, frame_of
from psmbench.formats.text.cells import Cells, key_of
from psmbench.formats.text.files import BlankFile, PathLike, open_stored
from psmbench.formats.text.limits import LOADED_BYTES
from psmbench.support.errors import InputError
from psmbench.support.files import atomic_write
from psmbench.tables.psms import CLASS_COLUMN, OPTIONAL_COLUMNS, REQUIRED_COLUMNS, PsmTable

FORMAT_VERSION = 2  # it added the column `candidate_class`, and the settings of learned and wider searches
_METADATA_KEY = b"psmbench"
_INTEGERS = ("scan", "precursor", "charge", "rank")
_TEXTS = (
    "run", "peptide", "sequence", "proteins", "n_flank", "c_flank", "partner", "title", "spec_id", "loci", CLASS_COLUMN,
)  # fmt: skip
_KNOWN = {key_of(name): name for name in (*REQUIRED_COLUMNS, *OPTIONAL_COLUMNS, "score", "q_value", "pep", "xcorr")}


def write_parquet(parts: Iterable[PsmTable], path: PathLike) -> None:
    """The rows of one part or more. What is said of the whole table goes last in the file, so it is the last part's."""
    import pyarrow.parquet as parquet

    with atomic_write(Path(path)) as scratch, scratch.open("wb") as handle, ExitStack() as stack:
        writer, rows = None, 0
        for table in parts:
            stored = pa.Table.from_pandas(table.frame, preserve_index=False).replace_schema_metadata(None)
            if writer is None:
                repetitive = [name for name in ("run", "title", "n_flank", "c_flank") if name in table.frame]
                options = {"write_statistics": False, "write_page_checksum": True, "store_schema": False}
                writer = parquet.ParquetWriter(handle, stored.schema, use_dictionary=repetitive, **options)
                stack.enter_context(writer)
            if len(stored):
                writer.write_table(stored)
                rows += len(stored)
        about = {
            "version": FORMAT_VERSION,
            "search": None if table.search is None else dict(table.search),
            "direction": dict(table.direction),
            "notes": table.notes,
        }
        assert writer is not None
        if not rows:
            writer.write_table(stored)  # older readers refuse a file without a group of rows
        writer.add_key_value_metadata({_METADATA_KEY: json.dumps(about)})


def _load_parquet(path: PathLike) -> tuple[pa.Table, dict[str, Any]]:
    import pyarrow.parquet as parquet

    with open_stored(path) as handle:
        try:
            file = parquet.ParquetFile(handle, page_checksum_verification=True, pre_buffer=False)
            LOADED_BYTES.check(8 * file.metadata.num_rows * file.metadata.num_columns, path)
            stored = file.read(use_threads=False)
            stored.validate(full=True)
            about = dict(json.loads((stored.schema.metadata or {}).get(_METADATA_KEY, b"{}")))
        except InputError:
            raise
        except (pa.ArrowException, OSError, ValueError, TypeError) as error:
            raise InputError(f"{path} is cut short or damaged: {' '.join(str(error).split())[:200]}") from None
    if about and about.get("version") not in range(1, FORMAT_VERSION + 1):
        version = about.get("version")
        raise InputError(f"{path} has format version {version}; this psmbench reads versions up to {FORMAT_VERSION}")
    return stored.replace_schema_metadata(None), about


def read_parquet(path: PathLike) -> PsmFile:
    stored, about = _load_parquet(path)
    if not about and {"scannr", "expmass"} <= set(stored.column_names):
        return read_sage_table(path, stored)
    if missing := [name for name in NEEDED_COLUMNS if name not in stored.column_names]:
        raise InputError(f"{path} is not a PSM table: it has no {missing[0]} column")
    columns: dict[str, pd.Series] = {}
    notes = list(about.get("notes", ()))
    for name, column in zip(stored.column_names, stored.columns, strict=True):
        is_number = pa.types.is_floating(column.type) or pa.types.is_integer(column.type) or column.type == pa.bool_()
        if name in REQUIRED_COLUMNS and column.null_count:
            raise InputError(f"{path}: the column {name} has empty cells")
        try:
            if name in _TEXTS:
                columns[name] = column.cast(pa.large_string()).to_pandas().astype("str")  # also where it is empty
            elif name in REQUIRED_COLUMNS:
                columns[name] = column.cast(pa.bool_() if name == "is_decoy" else pa.int64()).to_pandas().copy()
            elif is_number:
                columns[name] = (
                    (column.cast(pa.float64()) if column.null_count and column.type == pa.bool_() else column)
                    .to_pandas()
                    .copy()
                )
            elif not name.startswith("__index_level"):
                notes.append(f"the column {name} is left out: it does not hold numbers")
        except pa.ArrowException:
            raise InputError(f"{path}: the column {name} cannot hold {column.type} values") from None
    return PsmFile(frame_of(columns), about.get("search"), about.get("direction", {}), notes, is_ours=bool(about))


def read_tsv(path: PathLike) -> PsmFile:
    """A search output, or the `psms.tsv` of a rescoring, whose `score`, `q_value` and `pep` are kept."""
    cells = Cells(path)
    for name in ("scan", "peptide", "proteins"):
        cells.require(name)
    if not len(cells):
        raise BlankFile(f"{path} holds no PSMs")
    columns: dict[str, Any] = {}
    notes: list[str] = []
    for name in (name for name in cells.names if name not in cells.unnamed):
        ours = _KNOWN.get(key_of(name), name)
        ours = ours if cells.find(ours) == name else name
        if ours == "peptide":
            columns = read_peptides(cells, name, names=True) | {
                key: value for key, value in columns.items() if key != "sequence"
            }
        elif ours == "proteins":
            columns[ours] = read_proteins(cells, name)
        elif ours == "is_decoy":
            columns[ours] = cells.booleans(name)
        elif ours in _INTEGERS:
            columns[ours] = cells.integers(name, missing=0 if ours == "charge" else None)
        elif ours not in _TEXTS:
            columns |= {ours: found[name]} if (found := cells.numeric_columns([name], notes)) else {}
        elif ours != "sequence":
            columns[ours] = cells.text(name)
    return PsmFile(frame_of(columns), notes=notes, is_ours="is_decoy" in columns)

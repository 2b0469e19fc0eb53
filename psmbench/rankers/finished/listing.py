"""Reads a table of finished scores, with whichever columns say whose they are."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from psmbench.formats.delimited import write_tsv
from psmbench.formats.psms.pin import PROTEIN_COLUMN, read_peptides
from psmbench.formats.psms.psm_file import frame_of, runs_of
from psmbench.formats.text.cells import Cells, key_of
from psmbench.formats.text.detect import detect_format
from psmbench.formats.text.files import open_stored
from psmbench.support.errors import InputError, unknown_name

_SCAN = ("scan", "ScanNr", "ScanNum", "scan number")
_RUN = ("run", "FileName", "file", "raw file", "SpectraFile")
_PEPTIDE = ("peptide", "peptidoform", "modified sequence", "sequence")
_CHARGE = ("charge", "precursor charge")
_IDENTIFIER = ("SpecId", "PSMId")


def read_listing(path: Path, score: str) -> pd.DataFrame:
    """`peptide sequence score is_target`, with `scan` or `spec_id` or both, and any `run`, `charge` and `exp_mass`.

    `is_target` is false where the file does not say. Rows with an empty score are left out.
    """
    if detect_format(path, ("Parquet", "table"), "a table of scores") == "Parquet":
        return _from_parquet(path, score)
    cells = Cells(path, overflow=PROTEIN_COLUMN)
    if not (scored := score if score in cells.names else cells.find(score)):
        raise InputError(f"{path}: {unknown_name('column', score, cells.names)} (the parameter `score` names it)")
    if not (cells.find(*_SCAN) or cells.find(*_IDENTIFIER)):
        raise InputError(f"{path} has neither a scan column nor a SpecId column, so its rows name no spectrum")
    peptide = cells.require(*_PEPTIDE)
    cells.keep(~np.isnan(cells.numbers(scored)))
    if not len(cells):
        raise InputError(f"{path} holds no scores")
    peptides = read_peptides(cells, peptide, names=True)
    columns: dict[str, Any] = {name: peptides[name] for name in ("peptide", "sequence")}
    columns |= {"score": cells.numbers(scored), "is_target": _stated_targets(cells)}
    if name := cells.find(*_IDENTIFIER):
        columns["spec_id"] = cells.text(name)
    if name := cells.find(*_SCAN):
        columns["scan"] = cells.integers(name)
    if name := cells.find(*_RUN):
        columns["run"] = cells.text(name) if key_of(name) == "run" else runs_of(cells.text(name))
    if name := cells.find(*_CHARGE):
        columns["charge"] = cells.integers(name, missing=0)
    if name := cells.find("exp_mass"):
        columns["exp_mass"] = cells.numbers(name)
    return frame_of(columns)


def _stated_targets(cells: Cells) -> np.ndarray:
    if name := cells.find("is_decoy", "decoy"):
        return ~cells.booleans(name)
    if name := cells.find("Label"):
        return np.isin(np.char.lower(np.array(cells.text(name).to_pylist())), ("1", "+1", "1.0", "true", "target"))
    return np.zeros(len(cells), dtype=bool)


def _from_parquet(path: Path, score: str) -> pd.DataFrame:
    """By way of text, so that its columns are found and checked in the one way."""
    with open_stored(path) as handle, TemporaryDirectory(prefix="psmbench-") as folder:
        try:
            frame = pd.read_parquet(handle)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{path} is cut short or damaged: {' '.join(str(error).split())[:200]}") from None
        write_tsv(frame.reset_index(drop=frame.index.names == [None]), copy := Path(folder, "scores.tsv"))
        try:
            return read_listing(copy, score)
        except InputError as error:
            raise InputError(
                str(error).replace(f"{copy}, line", f"{path} as text, line").replace(str(copy), str(path))
            ) from None

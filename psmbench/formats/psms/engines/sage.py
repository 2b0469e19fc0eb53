"""Sage's results, as TSV and as Parquet."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from psmbench.formats.psms.features import derive_features
from psmbench.formats.psms.identifiers import named_spectra
from psmbench.formats.psms.notation import peptide_columns, protein_lists
from psmbench.formats.psms.psm_file import PsmFile, frame_of, runs_of
from psmbench.formats.text.cells import Cells, key_of
from psmbench.formats.text.files import BlankFile, PathLike, excerpt
from psmbench.formats.text.strings import as_text, matches
from psmbench.support.errors import InputError

_TEXTS = ("peptide", "proteins", "filename", "scannr")
_NEEDED = (*_TEXTS, "charge", "expmass", "calcmass")
_NOT_SCORES = {*_NEEDED, "psm_id", "rank", "label", "is_decoy", "rt", "stripped_peptide", "reporter_ion_intensity"}


def read_sage_tsv(path: PathLike) -> PsmFile:
    cells = Cells(path)
    texts = {name: cells.text(cells.require(name)) for name in _TEXTS}
    numbers = {name: cells.numbers(cells.require(name)) for name in _NEEDED[len(_TEXTS) :]}
    notes: list[str] = []
    others = (name for name in cells.names if name.lower() not in _NEEDED and name not in cells.unnamed)
    numbers |= {name.lower(): values for name, values in cells.numeric_columns(others, notes).items()}
    return _psms(path, texts, numbers, notes)


def read_sage_table(path: PathLike, table: pa.Table) -> PsmFile:
    for name in (name for name in _NEEDED if name not in table.column_names):
        raise InputError(f"{path} is not a table of Sage's PSMs: it has no {name} column")
    is_number = (pa.types.is_floating, pa.types.is_integer, pa.types.is_boolean)
    numeric = [field.name for field in table.schema if any(test(field.type) for test in is_number)]
    numbers = {name: np.array(table[name].cast(pa.float64())) for name in numeric}
    return _psms(path, {name: as_text(table[name]).fill_null("") for name in _TEXTS}, numbers, [])


def _psms(path: PathLike, texts: dict[str, pa.Array], numbers: dict[str, np.ndarray], notes: list[str]) -> PsmFile:
    def refuse(rows: np.ndarray, name: str = "peptide") -> None:
        for row in np.flatnonzero(rows)[:1]:
            stated = excerpt(texts[name][row] if name in texts else numbers[name][row])
            raise InputError(f"{path}: PSM {row + 1} has no usable {name}: {stated}")

    if not len(texts["peptide"]):
        raise BlankFile(f"{path} holds no PSMs")
    for name in ("proteins", "scannr"):
        refuse(matches(texts[name], "^$"), name)
    columns: dict[str, Any] = {"run": runs_of(texts["filename"]), "proteins": protein_lists(texts["proteins"])}
    columns |= named_spectra(texts["scannr"]) | peptide_columns(texts["peptide"], refuse)
    columns |= {"exp_mass": numbers["expmass"], "calc_mass": numbers["calcmass"]}
    for name in (name for name in ("charge", "rank") if name in numbers):
        refuse(~pd.Series(numbers[name]).between(0, 10**6).to_numpy(), name)
        columns[name] = numbers[name].astype(np.int64)
    if "label" in numbers:
        refuse(~np.isin(numbers["label"], (-1, 0, 1)), "label")
    if "label" in numbers or "is_decoy" in numbers:
        columns["is_decoy"] = numbers["label"] != 1 if "label" in numbers else numbers["is_decoy"] == 1
    if "rt" in numbers:
        columns["retention_time"] = 60 * numbers["rt"]
    scores = {name: values for name, values in numbers.items() if key_of(name) not in map(key_of, _NOT_SCORES)}
    frame = derive_features(frame_of(columns), scores, notes, enzyme=None, engine="Sage")
    return PsmFile(frame, notes=notes, is_derived=True)

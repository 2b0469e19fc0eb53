"""The PSM and peptide tables that Percolator and mokapot write."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from psmbench.formats.psms.pin import PROTEIN_COLUMN, read_peptides, read_proteins
from psmbench.formats.psms.psm_file import PsmFile, frame_of, runs_of
from psmbench.formats.runs import NO_SCAN, SPARE_SCANS_FROM, scans_in
from psmbench.formats.text.cells import Cells
from psmbench.formats.text.files import PathLike
from psmbench.formats.text.strings import matches
from psmbench.support.errors import InputError
from psmbench.support.hashing import hash_rows

SCORE_COLUMN = ("score", "mokapot score", "percolator score", "svm_score")
Q_VALUE_COLUMN = ("q-value", "mokapot q-value", "percolator q-value")
_PEP_COLUMN = ("posterior_error_prob", "mokapot PEP", "percolator PEP", "pep")
_IDENTIFIERS = (
    r"^(?P<run>.*)_SII_\d+_\d+_(?P<scan>\d{1,15})_(?P<charge>\d{1,2})_\d+$",  # MS-GF+
    r"^(?:(?:target|decoy)_)?(?P<run>.*)_(?P<scan>\d{1,15})_(?P<charge>\d{1,2})_-?\d+$",  # Comet, Crux, psmbench
    r"^(?P<run>.*)\.(?P<scan>\d{1,15})\.\d+\.(?P<charge>\d{1,2})(?:_\d+)?$",  # MSFragger
)


def _spectra(identifiers: pa.Array, notes: list[str]) -> dict[str, Any]:
    """What the identifiers say about run, scan and charge."""
    for pattern in _IDENTIFIERS:
        parts = pc.extract_regex(identifiers, pattern)
        if not parts.null_count:
            numbers = {name: np.array(parts.field(name).cast(pa.int64())) for name in ("scan", "charge")}
            names_run = not matches(parts.field("run"), r"^\d*$").all() or len(parts.field("run").unique()) > 1
            return numbers | ({"run": runs_of(parts.field("run"))} if names_run else {})
    scans = scans_in(identifiers)
    scans = np.where(scans == NO_SCAN, scans_in(identifiers, [r"^(?P<scan>\d{1,15})$"]), scans)
    if (unknown := scans == NO_SCAN).any():
        notes.append(f"PSM identifiers without a scan number, each taken as a spectrum of its own: {unknown.sum()}")
        spare = (hash_rows(identifiers.to_pandas()) >> np.uint64(16)).astype(np.int64) + SPARE_SCANS_FROM
        scans = np.where(unknown, spare, scans)
    return {"scan": scans}


def read_percolator(path: PathLike) -> PsmFile:
    """Percolator leaves out the label, so the proteins' prefixes give it."""
    cells = Cells(path, overflow=PROTEIN_COLUMN)
    if not len(cells):
        raise InputError(f"{path} holds no PSMs")
    notes: list[str] = []
    identifier = cells.require("PSMId", "SpecId")
    cells.refuse(matches(cells.text(identifier), "^$"), identifier, "names no spectrum")
    columns = _spectra(cells.text(identifier), [] if cells.find("ScanNr") else notes)
    if scan := cells.find("ScanNr"):
        columns["scan"] = cells.integers(scan)
    if file_name := cells.find("filename"):
        columns["run"] = runs_of(cells.text(file_name))
    if label := cells.find("Label"):
        columns["is_decoy"] = cells.numbers_or_flags(label) != 1
    columns |= read_peptides(cells, cells.require("peptide"))
    columns["proteins"] = pc.replace_substring(read_proteins(cells, cells.require(*PROTEIN_COLUMN)), "\t", ";")
    for ours, spellings in (("score", SCORE_COLUMN), ("q_value", Q_VALUE_COLUMN), ("pep", _PEP_COLUMN)):
        columns[ours] = cells.numbers(cells.require(*spellings))
    return PsmFile(frame_of(columns), notes=notes)

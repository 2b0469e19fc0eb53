"""The PSM and peptide tables that Percolator and mokapot write."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from psmbench.formats.psms.identifiers import read_names, scan_columns
from psmbench.formats.psms.pin import PROTEIN_COLUMN, read_peptides, read_proteins
from psmbench.formats.psms.psm_file import PsmFile, frame_of, runs_of
from psmbench.formats.scans import scans_of
from psmbench.formats.text.cells import Cells
from psmbench.formats.text.files import BlankFile, PathLike
from psmbench.formats.text.strings import matches
from psmbench.tables.spectra import HASHED_SCANS_FROM

SCORE_COLUMN = ("score", "mokapot score", "percolator score", "svm_score")
Q_VALUE_COLUMN = ("q-value", "mokapot q-value", "percolator q-value")
PEP_COLUMN = ("posterior_error_prob", "mokapot PEP", "percolator PEP", "pep")


def results_of(cells: Cells) -> dict[str, np.ndarray]:
    columns = {"score": SCORE_COLUMN, "q_value": Q_VALUE_COLUMN, "pep": PEP_COLUMN}
    return {ours: cells.numbers(cells.require(*spellings)) for ours, spellings in columns.items()}


def _spectra(cells: Cells, identifiers: pa.Array, notes: list[str]) -> dict[str, Any]:
    """What the identifiers, and any `ScanNr`, say about run, scan, charge and rank."""
    stated = scan_columns(cells, name) if (name := cells.find("ScanNr")) else {}
    if named := read_names(identifiers):
        names_run = not matches(named.run, r"^\d*$").all() or len(named.run.unique()) > 1
        return named.numbers | ({"run": runs_of(named.run)} if names_run else {}) | stated
    if stated:
        return stated
    scans = scans_of(identifiers)
    if unknown := int((scans >= HASHED_SCANS_FROM).sum()):
        notes.append(f"PSM identifiers without a scan number, each taken as a spectrum of its own: {unknown}")
    return {"scan": scans}


def read_percolator(path: PathLike) -> PsmFile:
    """Percolator leaves out the label, so the proteins' prefixes give it."""
    cells = Cells(path, overflow=PROTEIN_COLUMN)
    if not len(cells):
        raise BlankFile(f"{path} holds no PSMs")
    notes: list[str] = []
    identifier = cells.require("PSMId", "SpecId")
    cells.refuse(matches(cells.text(identifier), "^$"), identifier, "names no spectrum")
    columns = _spectra(cells, cells.text(identifier), notes)
    if file_name := cells.find("filename"):
        columns["run"] = runs_of(cells.text(file_name))
    if label := cells.find("Label"):
        columns["is_decoy"] = cells.numbers_or_flags(label) != 1
    columns |= read_peptides(cells, cells.require("peptide"), names=True)
    columns["proteins"] = pc.replace_substring(read_proteins(cells, cells.require(*PROTEIN_COLUMN)), "\t", ";")
    return PsmFile(frame_of(columns | results_of(cells)), notes=notes)

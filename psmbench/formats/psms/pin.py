"""Percolator's tab-delimited input, PIN."""

from concurrent.futures import ThreadPoolExecutor
from copy import copy
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from psmbench.formats.psms.features import CHARGE_FEATURE, feature_names, without_label_features
from psmbench.formats.psms.identifiers import Named, read_names, scan_columns
from psmbench.formats.psms.notation import peptide_columns, protein_lists
from psmbench.formats.psms.psm_file import PsmFile, frame_of, runs_of
from psmbench.formats.runs import run_names
from psmbench.formats.text.cells import Cells, key_of
from psmbench.formats.text.files import BlankFile, PathLike
from psmbench.formats.text.layout import OVERFLOW
from psmbench.formats.text.strings import join, mask, matches
from psmbench.support.errors import InputError
from psmbench.tables.spectra import MAX_CHARGE

PROTEIN_COLUMN = ("Proteins", "Protein", "proteinId1", "proteinIds", "proteinId")
_LONGEST_RUN_MINUTES = 360


def read_peptides(cells: Cells, name: str, *, names: bool = False) -> dict[str, pa.Array]:
    return peptide_columns(cells.text(name), lambda rows: cells.refuse(rows, name, "is not a peptide"), names=names)


def read_proteins(cells: Cells, name: str) -> pa.Array:
    proteins = protein_lists(cells.text(name))
    cells.refuse(mask(pc.equal(proteins, "")), name, "names no protein; is the file cut short?")
    return proteins


def read_pin(path: PathLike) -> PsmFile:
    cells = Cells(path, overflow=PROTEIN_COLUMN)
    label, scan = cells.require("Label"), cells.require("ScanNr", "scan", "ScanNum")
    peptide, proteins = cells.require("Peptide"), cells.require(*PROTEIN_COLUMN)
    named = [name for name in cells.names if name not in cells.unnamed]
    identifier = cells.find("SpecId", "PSMId", "id") or (named[0] if named[1] == label else None)
    exp_mass, calc_mass = cells.find("ExpMass"), cells.find("CalcMass")
    file_name, time = cells.find("FileName", "SpectraFile"), cells.find("retentiontime", "rt", "ret_time")
    more_proteins = [name for name in named if name.lower().startswith("proteinid") and name != proteins]
    others = {identifier, label, scan, peptide, proteins, exp_mass, calc_mass, file_name, time, *more_proteins}
    notes: list[str] = []
    features = feature_names(without_label_features((name for name in named if name not in others), notes))

    direction = _take_direction(cells, identifier or named[0], features)
    if not len(cells):
        raise BlankFile(f"{path} holds no PSMs")
    columns: dict[str, Any] = {**scan_columns(cells, scan), "is_decoy": _is_decoy(cells, label)}
    with ThreadPoolExecutor(1) as aside:  # Arrow lets go of the interpreter, so both cores work
        peptides = aside.submit(read_peptides, cells, peptide, names=True)
        listed = aside.submit(read_proteins, cells, proteins)
        values = {features[name]: column for name, column in cells.numeric_columns(features, notes).items()}
        parts = read_names(cells.text(identifier), columns["scan"]) if identifier else None
    columns |= peptides.result() | {"proteins": listed.result()}
    if more_proteins:
        columns["proteins"] = protein_lists(
            join(columns["proteins"], *map(cells.text, more_proteins), separator=OVERFLOW)
        )
    if file_name:
        columns["run"] = runs_of(cells.text(file_name))
    columns |= {ours: cells.numbers(name) for ours, name in (("exp_mass", exp_mass), ("calc_mass", calc_mass)) if name}
    if time:
        times = cells.numbers(time)
        in_minutes = not (times > _LONGEST_RUN_MINUTES).any()
        columns["retention_time"] = times * (60 if in_minutes else 1)
        notes.append(f"{time} is read as retention time in {'minutes' if in_minutes else 'seconds'}, not as a feature")
    if not values:
        raise InputError(f"{path} has no feature columns")
    columns["charge"] = _charges(cells, values)
    if identifier:
        columns["spec_id"] = cells.text(identifier)
    if parts:
        columns |= _from_identifiers(parts, columns, run_names([path])[0])
    if rank := cells.find("rank"):
        columns["rank"] = cells.integers(rank, missing=1)
    direction = {name: direction[name] for name in values if name in direction}
    return PsmFile(frame_of(columns | values), direction=direction, notes=notes, may_be_protonated=True)


def _take_direction(cells: Cells, identifier: str, features: dict[str, str]) -> dict[str, float]:
    """The DefaultDirection row's weights. The row itself leaves `cells`."""
    is_weights = mask(pc.equal(pc.ascii_lower(cells.text(identifier)), "defaultdirection"))
    if not is_weights.any():
        return {}
    row = copy(cells)
    row.keep(is_weights)
    cells.keep(~is_weights)
    return {
        features[name]: float(np.nan_to_num(weights[0])) for name, weights in row.numeric_columns(features, []).items()
    }


def _is_decoy(cells: Cells, name: str) -> np.ndarray:
    labels = cells.integers(name)
    cells.refuse(np.abs(labels) > 1, name, "is no label: a target is 1, a decoy -1 or 0")
    zero, minus = labels == 0, labels == -1
    if zero.any() and minus.any():
        rarer = zero if zero.sum() <= minus.sum() else minus
        cells.refuse(rarer, name, "mixes two kinds of label: use 1 and -1, or 1 and 0")
    return labels != 1


def _charges(cells: Cells, features: dict[str, np.ndarray]) -> np.ndarray:
    if name := cells.find("Charge", "precursor_charge"):
        return cells.integers(name, missing=0)
    charges = np.zeros(len(cells), dtype=np.int64)
    for name, values in features.items():
        if found := CHARGE_FEATURE.fullmatch(name):
            charges[values == 1] = int(found[1])
        elif key_of(name) == "zother":  # Sage puts any other charge itself here
            charges[values > 0] = np.minimum(values[values > 0], MAX_CHARGE)
    return charges


def _from_identifiers(named: Named, columns: dict[str, Any], file: str) -> dict[str, Any]:
    """The charge and rank, and the run of a file that has several and names them nowhere else."""
    found: dict[str, Any] = {"precursor": np.zeros(len(named.run), np.int64)} if named.scan_is_spectrum else {}
    if (charge := named.numbers.get("charge")) is not None:
        flagged = columns["charge"]
        # The last one-hot may stand for all higher charges too.
        agrees = (charge == flagged) | (flagged == 0) | ((flagged == flagged.max()) & (charge > flagged))
        if (agrees & (charge <= MAX_CHARGE)).all():
            found |= {name: numbers for name, numbers in named.numbers.items() if name != "scan"}
    runs = named.run.dictionary_encode()
    on_each_side = [
        len(np.unique(runs.indices.to_numpy()[side])) for side in (columns["is_decoy"], ~columns["is_decoy"])
    ]
    # One name for targets and one for decoys is a single run, and a name for every few rows is none.
    if "run" not in columns and max(on_each_side) > 1 and len(runs.dictionary) <= max(5, len(runs) / 20):
        is_index = matches(runs.dictionary, r"^\d+$").all()  # Crux numbers its files
        found["run"] = join(f"{file}_", named.run) if is_index else runs_of(named.run)
    return found

"""Percolator's tab-delimited input, PIN."""

from copy import copy
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from psmbench.chemistry.masses import PROTON
from psmbench.chemistry.proforma import Peptide
from psmbench.formats.psms.features import CHARGE_FEATURE, feature_names
from psmbench.formats.psms.notation import peptide_columns, protein_lists
from psmbench.formats.psms.psm_file import PsmFile, frame_of, runs_of
from psmbench.formats.text.cells import Cells
from psmbench.formats.text.files import PathLike
from psmbench.formats.text.strings import join, map_distinct, mask
from psmbench.support.errors import InputError
from psmbench.tables.spectra import MAX_CHARGE

PROTEIN_COLUMN = ("Proteins", "Protein", "proteinId1", "proteinIds", "proteinId")
_LONGEST_RUN_MINUTES = 360
_PEPTIDES_WEIGHED = 500


def read_peptides(cells: Cells, name: str) -> dict[str, pa.Array]:
    return peptide_columns(cells.text(name), lambda rows: cells.refuse(rows, name, "is not a peptide"))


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
    features = feature_names(name for name in named if name not in others)

    direction = _take_direction(cells, identifier or named[0], features)
    if not len(cells):
        raise InputError(f"{path} holds no PSMs")
    columns: dict[str, Any] = {"scan": cells.integers(scan), "is_decoy": _is_decoy(cells, label)}
    columns |= read_peptides(cells, peptide)
    columns["proteins"] = read_proteins(cells, proteins)
    if more_proteins:
        columns["proteins"] = protein_lists(join(columns["proteins"], *map(cells.text, more_proteins), separator=";"))
    if file_name:
        columns["run"] = runs_of(cells.text(file_name))
    masses = {ours: cells.numbers(name) for ours, name in (("exp_mass", exp_mass), ("calc_mass", calc_mass)) if name}
    columns |= _neutral(masses, columns["peptide"])
    notes = []
    if time:
        times = cells.numbers(time)
        in_minutes = not (times > _LONGEST_RUN_MINUTES).any()
        columns["retention_time"] = times * (60 if in_minutes else 1)
        notes.append(f"{time} is read as retention time in {'minutes' if in_minutes else 'seconds'}, not as a feature")
    values = {features[name]: column for name, column in cells.numeric_columns(features, notes).items()}
    if not values:
        raise InputError(f"{path} has no feature columns")
    charge = cells.find("Charge", "precursor_charge")
    columns["charge"] = cells.integers(charge, missing=0) if charge else _one_hot_charges(values, len(cells))
    if identifier:
        columns["spec_id"] = cells.text(identifier)
        columns |= _from_identifiers(cells.text(identifier), columns["scan"], columns["charge"])
    return PsmFile(
        frame_of(columns | values),
        direction={name: direction[name] for name in values if name in direction},
        notes=notes,
    )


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


def _neutral(masses: dict[str, np.ndarray], peptides: pa.Array) -> dict[str, np.ndarray]:
    """Most engines write M+H, a few the neutral mass. A sample of the peptides tells which."""
    if not masses:
        return {}
    last = pc.max(peptides.take(pc.bottom_k_unstable(peptides, _PEPTIDES_WEIGHED)))  # the same in any row order
    rows = mask(pc.less_equal(peptides, last))
    weighed = map_distinct(_mass, peptides.filter(rows), pa.float64()).to_numpy()
    excess = masses["calc_mass" if "calc_mass" in masses else "exp_mass"][rows] - weighed
    is_neutral = np.count_nonzero(np.abs(excess) < 0.1) > 2 * np.count_nonzero(np.abs(excess - PROTON) < 0.1)
    return masses if is_neutral else {name: mass - PROTON for name, mass in masses.items()}


def _mass(peptide: str) -> float:
    try:
        return Peptide.parse(peptide).mass
    except InputError:
        return np.nan


def _one_hot_charges(features: dict[str, np.ndarray], rows: int) -> np.ndarray:
    charges = np.zeros(rows, dtype=np.int64)
    for name, values in features.items():
        if found := CHARGE_FEATURE.fullmatch(name):
            charges[values == 1] = int(found[1])
    return charges


def _from_identifiers(identifiers: pa.Array, scans: np.ndarray, charges: np.ndarray) -> dict[str, np.ndarray]:
    """Charge and rank, if every identifier ends in `_scan_charge_rank` as those of Comet, Crux and psmbench do."""
    fields = pc.split_pattern(identifiers, "_", max_splits=3, reverse=True)
    try:
        scan, charge, rank = (pc.list_element(fields, place).cast(pa.int64()).to_numpy() for place in (1, 2, 3))
    except pa.ArrowInvalid:
        return {}
    # The last one-hot may stand for all higher charges too.
    agrees = (charge == charges) | (charges == 0) | ((charges == charges.max()) & (charge > charges))
    if not ((scan == scans) & agrees & (charge >= 0) & (charge <= MAX_CHARGE)).all():
        return {}
    return {"charge": charge.copy(), "rank": np.maximum(rank, 1)}

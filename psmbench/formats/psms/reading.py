"""PSM tables: read from any supported search engine, and written as Parquet, TSV or PIN."""

import re
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

from psmbench.formats.delimited import write_tsv
from psmbench.formats.psms.engines.percolator import Q_VALUE_COLUMN
from psmbench.formats.psms.features import CHARGE_FEATURE, equalise_candidates
from psmbench.formats.psms.labels import (
    decoy_proteins,
    pair_separate_searches,
    refuse_mislabelled_decoys,
    settle_shared_peptides,
)
from psmbench.formats.psms.native import write_parquet
from psmbench.formats.psms.pin_writer import write_pin
from psmbench.formats.psms.precursors import holds_peptide_masses, number_precursors, number_winners
from psmbench.formats.psms.psm_file import PsmFile
from psmbench.formats.runs import Paths, path_list, run_names
from psmbench.formats.text.cells import key_of
from psmbench.formats.text.detect import detect_format
from psmbench.formats.text.files import PathLike, excerpt, read_start
from psmbench.formats.text.layout import find_layout
from psmbench.support.errors import InputError
from psmbench.tables.decoy_tags import DECOY_PREFIX
from psmbench.tables.psms import OPTIONAL_COLUMNS, REQUIRED_COLUMNS, PsmTable

_WANTED = "PSMs (PIN, Parquet, TSV, SQT, pepXML, mzIdentML, or Tide, Comet or Percolator results)"
_READERS = {  # imported when needed, so that reading a PIN loads no XML parser
    "Parquet": "native:read_parquet",
    "TSV": "native:read_tsv",
    "PIN": "pin:read_pin",
    "Percolator": "engines.percolator:read_percolator",
    "Tide": "engines.tide_comet:read_tide",
    "Comet": "engines.tide_comet:read_comet",
    "SQT": "engines.sqt:read_sqt",
    "pepXML": "engines.pepxml:read_pepxml",
    "mzIdentML": "engines.mzidentml:read_mzidentml",
}
_WRITERS: dict[str, Callable[[PsmTable, PathLike], None]] = {
    ".parquet": write_parquet,
    ".tsv": lambda table, path: write_tsv(table.frame, path),
    ".pin": write_pin,
}


def check_psm_output(path: PathLike) -> None:
    """Raise unless `write_psms` knows this file's extension; cheap enough to call before a search."""
    if Path(path).suffix.lower() not in _WRITERS:
        raise InputError(f"cannot tell which format to write {path} in; end its name with {', '.join(_WRITERS)}")


def write_psms(table: PsmTable, path: PathLike) -> None:
    """Write atomically, in the format that the extension names. Only Parquet keeps the search settings."""
    check_psm_output(path)
    _WRITERS[Path(path).suffix.lower()](table, path)


def read_psms(paths: Paths) -> PsmTable:
    """Read PSMs in any format that docs/formats.md lists.

    Args:
        paths: One file or several. After separate target and decoy searches, give both.

    Returns:
        One table, whose `notes` say what was assumed or left out.

    Example:
        >>> table = psmbench.read_psms("psms.parquet")
        >>> table.search["enzyme"], table.frame["run"].unique().tolist()
        ('trypsin', ['run'])
    """
    listed = path_list(paths, "PSM")
    names = run_names(listed)
    files = [_read_file(path, name, alone=len(listed) == 1) for path, name in zip(listed, names, strict=True)]
    notes = [note for file in files for note in file.notes]
    notes += pair_separate_searches([file.frame for file in files], names)
    frame = _merged([file.frame for file in files])
    refuse_mislabelled_decoys(frame, ", ".join(map(str, listed)))
    if not all(file.is_ours for file in files) and (shared := settle_shared_peptides(frame)):
        notes.append(f"decoy PSMs read as targets because a target protein has the same peptide: {shared}")
    if "precursor" not in frame or frame["precursor"].isna().any():
        frame["precursor"] = _precursors(frame, max(file.mz_tolerance for file in files), notes)
    if any(file.is_derived for file in files):
        equalise_candidates(frame)

    known = [name for name in (*REQUIRED_COLUMNS, *OPTIONAL_COLUMNS) if name in frame]
    features = [name for name in frame if name not in known]
    for name in features:
        if count := int((~np.isfinite(frame[name].to_numpy())).sum()):
            notes.append(f"the feature {name} is missing or infinite in {count:,} of {len(frame):,} PSMs")
    search = files[0].search if all(file.search == files[0].search for file in files) else None
    if search is None and any(file.search for file in files):
        notes.append("the files come from searches with different settings")
    direction = next((file.direction for file in files if file.direction), {})
    return PsmTable(frame[known + features], search, direction, tuple(dict.fromkeys(notes)))


def _table_kind(path: Path) -> str:
    header = find_layout(read_start(path)).header
    keys = set(map(key_of, header))
    if keys & {"psmid", "specid"} and keys & set(map(key_of, Q_VALUE_COLUMN)) and "isdecoy" not in keys:
        return "Percolator"
    if "plainpeptide" in keys:
        return "Comet"
    if {"sequence", "proteinid"} <= keys:
        return "Tide"
    if "isdecoy" not in keys and keys & {"label", "specid", "scannr"}:
        return "PIN"
    if len(keys & {"scan", "peptide", "proteins", "isdecoy"}) > 1:
        return "TSV"
    raise InputError(f"{path} does not hold {_WANTED}: its header is {excerpt(' '.join(header))}")


def _read_file(path: Path, name: str, *, alone: bool) -> PsmFile:
    kind = detect_format(path, (*_READERS, "table"), _WANTED)
    module, reader = _READERS[_table_kind(path) if kind == "table" else kind].split(":")
    file: PsmFile = getattr(import_module(f"psmbench.formats.psms.{module}"), reader)(path)
    frame = file.frame
    for column, default in (("run", name), ("charge", 0), ("rank", 1)):
        if column not in frame:
            frame[column] = default
    if "is_decoy" not in frame:
        frame["is_decoy"] = decoy_proteins(frame["proteins"])[1]
        named_decoy = re.search(r"(?i)decoy", path.name) and not re.search(r"(?i)target", path.name)
        if named_decoy and not alone and not frame["is_decoy"].any():
            frame["is_decoy"] = True
            frame["proteins"] = DECOY_PREFIX + frame["proteins"].str.replace(";", f";{DECOY_PREFIX}")
            file.notes.append(f"{path.name} is read as decoys because of its name; its proteins have no decoy prefix")
    return file


def _merged(frames: list[pd.DataFrame]) -> pd.DataFrame:
    if len(frames) == 1:
        return frames[0]
    frames = [frame for frame in frames if len(frame)] or frames
    everywhere = set.intersection(*(set(frame) for frame in frames))
    merged = pd.concat(frames, ignore_index=True)
    for name in set(merged) - everywhere:
        if name == "partner":  # pairs are of use only if every decoy has one
            del merged[name]
        elif CHARGE_FEATURE.fullmatch(name):
            merged[name] = merged[name].fillna(0).astype(np.float64)
        elif name in ("n_flank", "c_flank", "title", "spec_id", "loci"):
            merged[name] = merged[name].fillna("")
        else:
            merged[name] = merged[name].astype(np.float64)
    return merged


def _precursors(frame: pd.DataFrame, mz_tolerance: float, notes: list[str]) -> np.ndarray:
    if "exp_mass" in frame and len(frame):
        if not holds_peptide_masses(frame):
            return number_precursors(frame, mz_tolerance)
        notes.append("ExpMass holds each peptide's mass, not the spectrum's, so PSMs compete per scan")
        del frame["exp_mass"]
    elif "q_value" in frame and "score" in frame:
        return number_winners(frame)
    return np.zeros(len(frame), dtype=np.int64)

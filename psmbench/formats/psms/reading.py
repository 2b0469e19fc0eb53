"""PSM tables: read from any supported search engine, and written as Parquet, TSV or PIN."""

from collections.abc import Sequence
from pathlib import Path
from typing import cast, get_args

import numpy as np
import pandas as pd

from psmbench.formats.psms.decoy_sets import pair_separate_searches, surplus_decoys
from psmbench.formats.psms.engines.percolator import PEP_COLUMN, Q_VALUE_COLUMN, SCORE_COLUMN
from psmbench.formats.psms.features import CHARGE_FEATURE, equalise_candidates, without_label_features
from psmbench.formats.psms.labels import label_files, settle_shared_peptides
from psmbench.formats.psms.masses import reconcile_masses
from psmbench.formats.psms.precursors import holds_peptide_masses, number_precursors, number_winners, spectra_per_scan
from psmbench.formats.psms.psm_file import CLAIMED, FILE, PASSING_COLUMNS, SPECTRUM_MZ, PsmFile
from psmbench.formats.runs import Paths, path_list, run_names
from psmbench.formats.text.cells import key_of
from psmbench.formats.text.detect import detect_format
from psmbench.formats.text.files import BlankFile, excerpt, read_start
from psmbench.formats.text.layout import find_layout
from psmbench.support.errors import InputError, unknown_name
from psmbench.support.settings import import_object
from psmbench.tables.psms import OPTIONAL_COLUMNS, REQUIRED_COLUMNS, Premise, PsmTable

_WANTED = "PSMs (PIN, pepXML, mzIdentML, mzTab, or another format of docs/formats.md)"
_HEADERS = {  # columns that only one program's tables have
    "Comet": {"plainpeptide"},
    "FragPipe": {"spectrum", "peptide", "assignedmodifications"},
    "Tide": {"sequence", "proteinid"},
    "MaxQuant": {"rawfile", "scannumber", "sequence"},
    "Sage": {"scannr", "hyperscore", "filename", "expmass", "calcmass", "charge"},
}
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
    "mzTab": "engines.mztab:read_mztab",
    "idXML": "engines.idxml:read_idxml",
    "X!Tandem XML": "engines.tandem:read_tandem",
    "Sage": "engines.sage:read_sage_tsv",
    "MaxQuant": "engines.maxquant:read_maxquant",
    "FragPipe": "engines.fragpipe:read_fragpipe",
}


def read_psms(
    paths: Paths, *, decoy_tag: str | None = None, decoys_per_target: float | None = None, waive: Sequence[str] = ()
) -> PsmTable:
    """Read PSMs in any format that docs/formats.md lists.

    Args:
        paths: One file or several. After separate target and decoy searches, give both.
        decoy_tag: The text that marks a decoy protein's accession, or `none`. By default it is worked out.
        decoys_per_target: How many times as large the decoy database was as the target one, for files that do not
            show it. One decoy set's worth of PSMs is kept.
        waive: The premises of a count, `balance` or `features`, that may fail without stopping it.

    Returns:
        One table, whose `notes` say what was assumed or left out.

    Example:
        >>> table = psmbench.read_psms("psms.parquet")
        >>> table.search["enzyme"], table.frame["run"].unique().tolist()
        ('trypsin', ['run'])
    """
    return read_psms_and_claims(paths, decoy_tag=decoy_tag, decoys_per_target=decoys_per_target, waive=waive)[0]


def read_psms_and_claims(
    paths: Paths, *, decoy_tag: str | None = None, decoys_per_target: float | None = None, waive: Sequence[str] = ()
) -> tuple[PsmTable, pd.DataFrame]:
    """Beside the table, those of the `CLAIMED` columns that the engine gives. No ranker may see them."""
    if decoys_per_target is not None and not decoys_per_target >= 1:
        raise InputError(f"the number of decoys per target must be 1 or more, not {decoys_per_target}")
    waive = [waive] if isinstance(waive, str) else waive
    for name in (name for name in waive if name not in get_args(Premise)):
        raise unknown_name("premise", name, get_args(Premise))
    found, notes = _read_files(path_list(paths, "PSM"))
    files, names = list(found.values()), run_names(list(found))
    tags, labelling = label_files([file.frame for file in files], list(found), decoy_tag)
    notes += [*(note for file in files for note in file.notes), *labelling]
    frame = _merged([file.frame.assign(**{FILE: place}) for place, file in enumerate(files)])
    notes += pair_separate_searches(frame, names)
    if "precursor" not in frame or frame["precursor"].isna().any():
        frame["precursor"] = _precursors(frame, max(file.mz_tolerance for file in files), notes)
    surplus, thinning = surplus_decoys(frame, tags, decoys_per_target)
    frame, notes = frame[~surplus].reset_index(drop=True) if surplus.any() else frame, notes + thinning
    if not all(file.is_ours for file in files) and (shared := settle_shared_peptides(frame, tags)):
        notes.append(f"decoy PSMs read as targets because a target protein has the same peptide: {shared}")
    if any(file.is_derived for file in files):
        equalise_candidates(frame)
    sources = frame.groupby("run")[FILE].unique().map(lambda places: tuple(str(list(found)[place]) for place in places))
    claims = frame[[name for name in CLAIMED.values() if name in frame]]
    frame = frame.drop(columns=[FILE, *PASSING_COLUMNS], errors="ignore")

    known = [name for name in (*REQUIRED_COLUMNS, *OPTIONAL_COLUMNS) if name in frame]
    features = [name for name in frame if name not in known]
    for name in features:
        if count := int((~np.isfinite(frame[name].to_numpy())).sum()):
            notes.append(f"the feature {name} is missing or infinite in {count:,} of {len(frame):,} PSMs")
    search = files[0].search if all(file.search == files[0].search for file in files) else None
    if search is None and any(file.search for file in files):
        notes.append("the files come from searches with different settings")
    direction = next((file.direction for file in files if file.direction), {})
    notes = list(dict.fromkeys(notes + spectra_per_scan(frame)))
    waivers = cast(tuple[Premise, ...], tuple(waive))
    return PsmTable(frame[known + features], search, direction, tuple(notes), sources.to_dict(), waivers), claims


def psm_format(path: Path) -> str:
    """`table` for any delimited file."""
    return detect_format(path, (*_READERS, "table"), _WANTED)


def _table_kind(path: Path) -> str:
    header = find_layout(read_start(path)).header
    keys = set(map(key_of, header))
    is_scored = all(keys & set(map(key_of, names)) for names in (SCORE_COLUMN, Q_VALUE_COLUMN, PEP_COLUMN))
    if (
        keys & {"psmid", "specid"}
        and is_scored
        and "isdecoy" not in keys
        and ("label" not in keys or "scannr" not in keys or "score" not in keys)
    ):
        return "Percolator"
    for kind, marks in _HEADERS.items():
        if marks <= keys and not (kind == "Sage" and "specid" in keys):
            return kind
    if "isdecoy" not in keys and keys & {"label", "specid", "scannr"}:
        return "PIN"
    if len(keys & {"scan", "peptide", "proteins", "isdecoy"}) > 1:
        return "TSV"
    raise InputError(f"{path} does not hold {_WANTED}: its header is {excerpt(' '.join(header))}")


def _read_files(paths: list[Path]) -> tuple[dict[Path, PsmFile], list[str]]:
    """Those that hold PSMs, and a note on each that does not."""
    files, blank = {}, []
    for path, name in zip(paths, run_names(paths), strict=True):
        try:
            files[path] = _read_file(path, name)
        except BlankFile as reason:
            blank.append(reason)
    if not files:
        raise blank[0]
    return files, [f"{reason}, and is left out" for reason in blank]


def _read_file(path: Path, name: str) -> PsmFile:
    kind = psm_format(path)
    reader = import_object(f"psmbench.formats.psms.{_READERS[_table_kind(path) if kind == 'table' else kind]}")
    file: PsmFile = reader(path)
    frame = file.frame
    for column, default in (("run", name), ("charge", 0), ("rank", 1)):
        if column not in frame:
            frame[column] = default
    if len(frame) and frame["rank"].min() == 0:  # counted from 0
        frame["rank"] += 1
    table = PsmTable(frame)
    if not table.is_ranked:
        features = [column for column in table.features() if column not in PASSING_COLUMNS]
        file.frame = frame.drop(columns=list(set(features) - set(without_label_features(features, file.notes))))
    if not table.has_sequences:
        file.notes.append(
            f"{path.name}: some or all peptides are only names, so methods that need sequences cannot run"
        )
    if not file.is_ours and len(frame):
        reconcile_masses(file, path.name)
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
        if SPECTRUM_MZ in frame or not holds_peptide_masses(frame):
            numbers = number_precursors(frame, mz_tolerance)
            return (
                np.asarray(frame["precursor"].fillna(pd.Series(numbers)), np.int64) if "precursor" in frame else numbers
            )
        notes.append("ExpMass holds each peptide's mass, not the spectrum's, so PSMs compete per scan")
        del frame["exp_mass"]
    elif "q_value" in frame and "score" in frame:
        return number_winners(frame)
    return np.zeros(len(frame), dtype=np.int64)

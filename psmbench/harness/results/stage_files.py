"""How tables are kept in a stage's folder: Parquet and JSON only, so that reading one runs no code."""

from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pydantic import TypeAdapter

from psmbench.harness.results.store import STAGE_VERSION, read_json, write_json
from psmbench.support.errors import InputError
from psmbench.support.ragged import offsets_of
from psmbench.tables.design import Design, ProteinSet, Truth
from psmbench.tables.proteome import Proteome
from psmbench.tables.psms import PsmTable
from psmbench.tables.spectra import Spectra

_PEAK_COLUMNS = ("mz", "intensity")
_EXAMPLE_SPECTRA = 200


def write_frame(path: Path, frame: pd.DataFrame) -> None:
    frame.to_parquet(path, compression="zstd")


def read_frame(path: Path) -> pd.DataFrame:
    try:
        return pd.read_parquet(path)
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path} is missing or damaged; delete its folder and run the suite again") from error


def write_psm_table(folder: Path, table: PsmTable) -> None:
    write_frame(folder / "candidates.parquet", table.frame)
    _write(folder / "candidates.json", {"search": table.search, "direction": table.direction, "notes": table.notes})


def read_psm_table(folder: Path) -> PsmTable:
    about = _read(folder / "candidates.json")
    frame = read_frame(folder / "candidates.parquet")
    return PsmTable(frame, about["search"], about["direction"], tuple(about["notes"]))


def write_design(folder: Path, design: Design) -> None:
    _write(folder / "design.json", TypeAdapter(Design).dump_python(design, mode="json"))


def read_design(folder: Path) -> Design:
    return TypeAdapter(Design).validate_python(_read(folder / "design.json"))


def write_truth(folder: Path, truth: Truth) -> None:
    write_frame(folder / "truth.parquet", truth.frame)
    _write(folder / "truth.json", TypeAdapter(ProteinSet).dump_python(truth.present, mode="json"))


def read_truth(folder: Path) -> Truth | None:
    if not (folder / "truth.json").exists():
        return None
    present = TypeAdapter(ProteinSet).validate_python(_read(folder / "truth.json"))
    return Truth(read_frame(folder / "truth.parquet"), present)


def write_proteome(folder: Path, proteome: Proteome) -> None:
    frame = pd.DataFrame({"accession": proteome.accessions, "sequence": proteome.sequences})
    write_frame(folder / "proteome.parquet", frame)


def read_proteome(folder: Path) -> Proteome | None:
    if not (folder / "proteome.parquet").exists():
        return None
    frame = read_frame(folder / "proteome.parquet")
    return Proteome(tuple(frame["accession"].tolist()), tuple(frame["sequence"].tolist()))


def spectrum_rows(psms: pd.DataFrame, spectra: Spectra) -> np.ndarray:
    """The position in `spectra` of each PSM's spectrum."""
    known = pd.MultiIndex.from_arrays([spectra.run, spectra.scan])
    return known.get_indexer(pd.MultiIndex.from_frame(psms[["run", "scan"]]))


def write_example_spectra(folder: Path, table: PsmTable, spectra: Spectra) -> None:
    """Keep the spectra of the best target matches, so that a report can draw one without the dataset."""
    targets = table.frame[~table.frame["is_decoy"]]
    if "xcorr" in targets:
        targets = targets.sort_values("xcorr", ascending=False, kind="stable")
    spectra = spectra.take(spectrum_rows(targets.drop_duplicates(["run", "scan"]).head(_EXAMPLE_SPECTRA), spectra))
    names = [field.name for field in fields(Spectra) if field.name not in ("offsets", *_PEAK_COLUMNS)]
    headers = pd.DataFrame({name: getattr(spectra, name) for name in names})
    write_frame(folder / "spectra.parquet", headers.assign(peaks=spectra.peak_counts))
    write_frame(folder / "peaks.parquet", pd.DataFrame({name: getattr(spectra, name) for name in _PEAK_COLUMNS}))


def read_spectra(folder: Path) -> Spectra | None:
    if not (folder / "spectra.parquet").exists():
        return None
    frames = (read_frame(folder / "spectra.parquet"), read_frame(folder / "peaks.parquet"))
    columns = {name: np.array(frame[name]) for frame in frames for name in frame}
    return Spectra(offsets=offsets_of(columns.pop("peaks")), **columns)


def _write(path: Path, content: Any) -> None:
    write_json(path, {"format_version": STAGE_VERSION, "content": content})


def _read(path: Path) -> Any:
    return read_json(path, STAGE_VERSION)["content"]

"""Lists of peptides that some method accepted. They have no decoys, so nothing is known of their error."""

from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import pandas as pd

from psmbench.datasets.dataset import Dataset
from psmbench.datasets.manifest import AcceptedList
from psmbench.formats.psms.notation import protein_lists
from psmbench.formats.psms.pin import read_peptides
from psmbench.formats.psms.psm_file import runs_of
from psmbench.formats.text.cells import Cells
from psmbench.support.errors import InputError, unknown_name
from psmbench.tables.parents import Parents
from psmbench.tables.psms import merge_isoleucine


def read_accepted(dataset: Dataset, name: str) -> pd.DataFrame:
    """`run sequence proteins`, with each sequence (I = L) once per run. `proteins` is empty if the FASTA lacks it."""
    entry = dataset.manifest.accepted[name]
    paths = dataset.files(entry.files)
    runs = dataset.runs_of(paths) if entry.run_column is None else [""] * len(paths)
    rows = pd.concat([_rows(path, run, entry) for path, run in zip(paths, runs, strict=True)], ignore_index=True)
    named = set(rows["run"])
    for run in (run for run in dataset.manifest.design.runs if run not in named and run not in runs):
        raise InputError(f"dataset '{dataset.name}', accepted.{name}: {unknown_name('run', run, named)}")
    rows = rows[rows["is_accepted"]].assign(key=lambda rows: merge_isoleucine(rows["sequence"]))
    groups = rows.groupby(["run", "key"], sort=False)
    peptides = groups.agg(sequence=("sequence", "first"), intensity=("intensity", "sum"))
    if entry.protein_column:
        peptides["proteins"] = groups["proteins"].agg(lambda cells: ";".join(sorted(set(";".join(cells).split(";")))))
    peptides = peptides.reset_index()
    if entry.most_intense_by:
        peptides = peptides.loc[peptides.groupby("key", sort=False)["intensity"].idxmax()].query("intensity > 0")
    if not entry.protein_column:
        keys = peptides["key"].unique().tolist()
        parents = dict(zip(keys, Parents(dataset.read_proteome().targets()).of(keys), strict=True))
        peptides = peptides.assign(proteins=peptides["key"].map(parents))
    if peptides.empty or (peptides["proteins"] == "").all():
        cause = "accepts no peptide" if peptides.empty else "has no peptide that is in the FASTA"
        raise InputError(f"dataset '{dataset.name}': the list '{name}' {cause}")
    return peptides[["run", "sequence", "proteins"]].astype("str").reset_index(drop=True)


def _rows(path: Path, run: str, entry: AcceptedList) -> pd.DataFrame:
    cells = Cells(path)
    frame = pd.DataFrame(
        {"sequence": read_peptides(cells, cells.require(entry.peptide_column))["sequence"].to_pandas()}
    )
    frame["run"] = runs_of(cells.text(cells.require(entry.run_column))).to_pandas() if entry.run_column else run
    if entry.protein_column:
        frame["proteins"] = protein_lists(cells.text(cells.require(entry.protein_column))).to_pandas()
    frame["is_accepted"] = True
    if entry.score_column:
        frame["is_accepted"] = pd.Series(cells.numbers(cells.require(entry.score_column))).between(*entry.limits)
    intensities = [name for name in cells.names if any(fnmatchcase(name, glob) for glob in entry.most_intense_by)]
    if entry.most_intense_by and not intensities:
        raise InputError(f"{path}: {unknown_name('column', entry.most_intense_by[0], cells.names)}")
    frame["intensity"] = sum((np.nan_to_num(cells.numbers(name)) for name in intensities), np.zeros(len(cells)))
    return frame

"""Writing a PSM table as a PIN that Percolator and mokapot accept."""

import logging

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from psmbench.chemistry.masses import PROTON
from psmbench.formats.delimited import Lines, arrow_column, neutralised, number_cells, write_lines
from psmbench.formats.text.files import PathLike
from psmbench.formats.text.strings import TEXT, as_text, end_to_end, join, mask, matches, replace_where
from psmbench.tables.psms import PsmTable

logger = logging.getLogger(__name__)

# What would not come back from a program as it was written: nothing, padding, and what is taken for a number or a gap.
_UNFIT_ID = r"^$|^\s|\s$|^(0\d+|\d*\.\d+|(?i:defaultdirection|nan?|null|none))$"


def _one_cell(texts: pa.Array) -> pa.Array:
    """A PIN has no quoting, so its text cannot hold tabs, line ends or double quotes."""
    data = end_to_end(texts)[0]
    if ((data < ord(" ")) | (data == ord('"'))).any():
        texts = pc.replace_substring_regex(texts, r'[\x00-\x1f"]', "_")
    return texts


def _percolator_peptides(peptides: pa.Array) -> pa.Array:
    """Terminal modifications as `n[...]` and `c[...]`, which both programs know how to strip."""

    def with_letters(texts: pa.Array) -> pa.Array:
        texts = pc.replace_substring_regex(texts, r"^((?:\[[^\]]*\])+)-", r"n\1")
        return pc.replace_substring(texts, "-[", "c[")

    return replace_where(peptides, mask(pc.match_substring(peptides, "-")), with_letters)


def _protein_cells(proteins: pa.Array) -> pa.Array:
    lists = pc.split_pattern(_one_cell(proteins), ";")
    return pc.binary_join(pa.ListArray.from_arrays(lists.offsets, neutralised(lists.values)), pa.scalar("\t", TEXT))


def _finite(name: str, values: np.ndarray) -> np.ndarray:
    """Percolator stops at NaN and inf, so they become the median and the extremes, as in psmbench's rankers."""
    finite = np.isfinite(values)
    if finite.all():
        return values.view(np.uint8) if values.dtype == bool else values
    logger.warning("%s: missing or infinite values replaced, since a PIN cannot hold them: %d", name, (~finite).sum())
    known = values[finite] if finite.any() else np.zeros(1)
    return np.nan_to_num(values, nan=np.median(known), posinf=known.max(), neginf=known.min())


def own_spec_ids(frame: pd.DataFrame) -> pa.Array | None:
    """The SpecIds that the PSMs came with, if each is unique and can be written as it is."""
    if "spec_id" not in frame or frame["spec_id"].isna().any() or not frame["spec_id"].is_unique:
        return None
    ids = as_text(frame["spec_id"])
    return ids if neutralised(_one_cell(ids)).equals(ids) and not matches(ids, _UNFIT_ID).any() else None


def write_pin(table: PsmTable, path: PathLike) -> None:
    write_lines(path, [pin_lines(table)])


def pin_lines(table: PsmTable) -> Lines:
    frame, features = table.frame, table.features()
    stated = (("ExpMass", "exp_mass"), ("CalcMass", "calc_mass"))
    masses = {
        name: np.round(frame[ours].to_numpy(np.float64) + PROTON, 8)
        for name, ours in stated
        if ours in frame and frame[ours].notna().all()
    }
    numbers = [pa.array(values) for values in masses.values()]
    values = [pa.array(_finite(name, frame[name].to_numpy())) for name in features]
    labels = pa.array(np.where(frame["is_decoy"], -1, 1))
    wanted = ("run", "scan", "charge", "rank", "peptide", "proteins", "n_flank", "c_flank")
    columns = {name: arrow_column(frame[name]) for name in wanted if name in frame}
    own_ids = own_spec_ids(frame)

    def cells_of(rows: slice) -> list[pa.Array]:
        text = {name: as_text(column[rows]) for name, column in columns.items()}
        run = neutralised(_one_cell(text["run"]))
        n_flank, c_flank = (
            pc.if_else(mask(pc.not_equal(text[name], "")), text[name], "-") if name in text else "-"
            for name in ("n_flank", "c_flank")
        )
        return [
            join(run, text["scan"], text["charge"], text["rank"], separator="_") if own_ids is None else own_ids[rows],
            number_cells(labels[rows]),
            text["scan"],
            *(number_cells(column[rows]) for column in numbers),
            run,
            *(number_cells(column[rows]) for column in values),
            join(n_flank, _percolator_peptides(_one_cell(text["peptide"])), c_flank, separator="."),
            _protein_cells(text["proteins"]),
        ]

    names = neutralised(_one_cell(as_text(features))).to_pylist()
    head = "\t".join(["SpecId", "Label", "ScanNr", *masses, "FileName", *names, "Peptide", "Proteins"]) + "\n"
    if table.direction:
        weights = [repr(float(table.direction.get(name, 0))) for name in features]
        head += "\t".join(["DefaultDirection", *"-" * (3 + len(masses)), *weights, "-", "-"]) + "\n"
    return Lines(head, len(frame), cells_of)

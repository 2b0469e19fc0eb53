"""Any tool's results, as what it claims: the q-value that it gives each PSM, peptide or protein group."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from psmbench.formats.psms.features import claimed_level
from psmbench.formats.psms.notation import protein_lists
from psmbench.formats.psms.pin import read_peptides
from psmbench.formats.text.cells import Cells, key_of
from psmbench.formats.text.files import read_start
from psmbench.formats.text.layout import find_layout
from psmbench.formats.text.strings import matches
from psmbench.support.errors import InputError

_PEPTIDES = ("stripped sequence", "stripped peptide", "plain peptide", "peptide", "sequence", "peptide sequence")
_PROTEINS = (
    "proteins", "proteinIds", "protein group", "mokapot protein group", "proteinId", "protein",
    "accessions", "accession",
)  # fmt: skip
_DECOY_FLAGS = ("is_decoy", "decoy", "reverse", "target/decoy")
_FLAG_WORDS = (r"1|true|yes|\+|decoy|d", r"0|false|no||nan?|target|t|c|contaminant|target\+decoy")


def has_q_values(path: Path) -> bool:
    """Of a delimited file."""
    return any(map(claimed_level, find_layout(read_start(path)).header))


def read_claims(path: Path, level: str | None = None, listed_at: float | None = None) -> dict[str, pd.DataFrame]:
    """By level, `sequence` or `proteins`, `is_decoy` and `q_value` from a delimited file.

    `level` is that of a q-value column whose name does not tell. With `listed_at`, every row has that q-value.
    """
    cells = Cells(path, overflow=("proteinIds", "peptideIds", "protein"))
    peptide, proteins = cells.find(*_PEPTIDES), cells.find(*_PROTEINS)
    if not (peptide or proteins):
        raise InputError(f"{path} has no column of peptides or of proteins, such as 'peptide' or 'proteins'")
    own_level = level or ("protein" if not peptide else "peptide" if re.search("(?i)peptide", path.name) else "psm")
    frame = pd.DataFrame({"is_decoy": _is_decoy(cells)})
    if peptide:
        frame["sequence"] = read_peptides(cells, peptide)["sequence"].to_pandas()
    if proteins:
        frame["proteins"] = protein_lists(pc.replace_substring(cells.text(proteins), ",", ";")).to_pandas()
    if listed_at is not None:
        q_values = {own_level: np.full(len(cells), listed_at)}
    else:
        named = {key: name for name in reversed(cells.names) if (key := claimed_level(name))}
        if unnamed := named.pop("any", None):
            named.setdefault(own_level, unnamed)
        q_values = {key: _q_values(cells, name) for key, name in named.items()}
    usable = {key: values for key, values in q_values.items() if (proteins if key == "protein" else peptide)}
    if not usable:
        raise InputError(f"{path} has no column of {'proteins' if peptide else 'peptides'} to go with its q-values")
    return {key: frame.assign(q_value=values) for key, values in usable.items()}


def _q_values(cells: Cells, name: str) -> np.ndarray:
    values = cells.numbers(name)
    cells.refuse((values < 0) | (values > 1.5), name, "is not a q-value, which is a share from 0 to 1")
    return values


def _is_decoy(cells: Cells) -> np.ndarray:
    if not (name := cells.find(*_DECOY_FLAGS, "label")):
        return np.zeros(len(cells), dtype=bool)
    words = (r"-1|0|false|decoy", r"\+?1|true|target") if key_of(name) == "label" else _FLAG_WORDS
    is_decoy, is_target = (matches(cells.text(name), rf"(?i)^({choices})(\.0+)?$") for choices in words)
    if key_of(name) != "label" or is_decoy.any():  # a `label` may also be one of quantification
        cells.refuse(~(is_decoy | is_target), name, "marks neither a target nor a decoy")
    return is_decoy

"""What each PSM reader hands to `reading.read_psms`, which merges files and finishes the table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import pyarrow as pa

from psmbench.chemistry.modifications import Modification
from psmbench.formats.runs import run_names
from psmbench.formats.text.strings import as_text, map_distinct

NEEDED_COLUMNS = ("scan", "peptide", "sequence", "proteins")
# Columns that serve only while files are merged.
FILE = " file"  # its place among those that were given
DECOY_SET = " decoy set"
SPECTRUM_MZ = " m/z"  # equal for the PSMs that the file takes as one spectrum's, whatever their masses
CLAIMED = {level: f" {level} q-value" for level in ("psm", "peptide", "protein")}  # the engine's own, for the audit
PASSING_COLUMNS = (DECOY_SET, SPECTRUM_MZ, *CLAIMED.values())


@dataclass
class PsmFile:
    """One file's PSMs. The frame has `NEEDED_COLUMNS`; the other required columns are there if the file gives them."""

    frame: pd.DataFrame
    search: Mapping[str, Any] | None = None
    direction: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    mz_tolerance: float = 1e-3  # within which readings at two charges are of one precursor
    is_ours: bool = False  # its labels are already settled
    is_derived: bool = False  # its features were made here, not by the engine
    declared: list[Modification] = field(default_factory=list)  # fixed ones, which its peptides may leave out
    may_be_protonated: bool = False  # its masses may be M+H or neutral
    is_average: bool = False  # it says that its peptides' masses are average ones


def frame_of(columns: Mapping[str, Any]) -> pd.DataFrame:
    """A frame from NumPy and Arrow arrays, without copying them."""
    converted = {name: c.to_pandas() if isinstance(c, pa.Array) else c for name, c in columns.items()}
    return pd.DataFrame(converted, copy=False)


def runs_of(file_names: Any) -> pa.Array:
    """The run of each row, from the name of the spectra file that it came from."""
    texts = as_text(file_names)
    distinct = sorted(texts.unique().to_pylist())
    return map_distinct(dict(zip(distinct, run_names(distinct), strict=True)).__getitem__, texts)

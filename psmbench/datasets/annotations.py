"""The known peptides of spectra: from a table, from `SEQ=` lines, or from a PEPREC file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from psmbench.chemistry.proforma import Peptide
from psmbench.formats.delimited import read_table
from psmbench.formats.psms.notation import to_proforma
from psmbench.formats.runs import run_names
from psmbench.formats.spectra import read_annotations, read_spectra
from psmbench.formats.text.files import error_at, read_text
from psmbench.support.errors import InputError
from psmbench.tables.design import TRUTH_COLUMNS

_PEPREC_NAMES = {"Deamidation": "Deamidated", "Pyro_glu": "Gln->pyro-Glu"}  # the rest are Unimod's


def read_known_peptides(path: Path, spectra_files: Sequence[Path]) -> pd.DataFrame:
    """A frame of `TRUTH_COLUMNS` from one of the dataset's own MGF files, a `.peprec` file or a delimited table."""
    if path in spectra_files:
        frame = _from_seq_lines(path, run_names(spectra_files)[spectra_files.index(path)])
    elif ".peprec" in path.name.lower():
        frame = _from_peprec(path, spectra_files)
    else:
        frame = read_table(path, text=("run", "peptide", "sequence", "proteins"))
    if missing := [column for column in ("run", "scan", "peptide") if column not in frame]:
        raise InputError(f"{path} has no column '{missing[0]}'; a truth table needs run, scan and peptide")
    if frame.empty:
        raise InputError(f"{path} gives the peptide of none of the dataset's spectra")
    if not pd.api.types.is_integer_dtype(frame["scan"]):
        raise InputError(f"{path}: column 'scan' must hold whole numbers")
    if "sequence" not in frame:
        try:
            peptides = [Peptide.parse(to_proforma(text) or text) for text in frame["peptide"].fillna("")]
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        frame = frame.assign(peptide=list(map(str, peptides)), sequence=[peptide.sequence for peptide in peptides])
    proteins = frame["proteins"].fillna("") if "proteins" in frame else pd.Series("", frame.index, dtype=str)
    frame = frame.assign(charge=frame.get("charge", 0), proteins=proteins, in_database=proteins != "")
    return frame[list(TRUTH_COLUMNS)]


def _headers(files: Sequence[Path]) -> pd.DataFrame:
    spectra = read_spectra(files)
    bits = spectra.charges
    has_one_charge = (bits > 0) & (bits & (bits - np.uint64(1)) == 0)
    charge = np.where(has_one_charge, np.log2(np.maximum(bits, 1)), 0).astype(np.int64)
    return pd.DataFrame({"run": spectra.run, "scan": spectra.scan, "title": spectra.title, "charge": charge})


def _from_seq_lines(path: Path, run: str) -> pd.DataFrame:
    frame = _headers([path]).assign(run=run, peptide=read_annotations(path))
    return frame[frame["peptide"] != ""]


def _from_peprec(path: Path, spectra_files: Sequence[Path]) -> pd.DataFrame:
    """Lines of `spec_id modifications peptide ...`, where `spec_id` is the title of a spectrum."""
    header, *lines = (line.split() for line in read_text(path).split("\n"))
    peptides = {}
    for number, cells in enumerate(lines, 2):
        try:
            if row := dict(zip(header, cells, strict=False)):
                peptides[row["spec_id"]] = _as_proforma(row["peptide"], row["modifications"])
        except (KeyError, IndexError, ValueError):
            raise error_at(
                path, number, "expected a spec_id, modifications such as 3|Oxidation, and a peptide"
            ) from None
    frame = _headers(spectra_files)
    return frame.assign(peptide=frame["title"].map(peptides)).dropna(subset="peptide")


def _as_proforma(sequence: str, modifications: str) -> str:
    """Position 0 is the N-terminus, and -1 the C-terminus."""
    tags = [""] * (len(sequence) + 2)
    words = [] if modifications == "-" else modifications.split("|")
    for position, name in zip(words[::2], words[1::2], strict=True):
        tags[int(position)] += f"[{_PEPREC_NAMES.get(name, name)}]"
    body = "".join(map(str.__add__, sequence, tags[1:]))
    return "-".join(filter(None, (tags[0], body, tags[-1])))

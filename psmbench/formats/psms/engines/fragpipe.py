"""FragPipe's `psm.tsv`."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow.compute as pc

from psmbench.formats.psms.engines.hits import modified_peptide
from psmbench.formats.psms.features import derive_features, enzyme_called
from psmbench.formats.psms.identifiers import named_spectra, read_names
from psmbench.formats.psms.notation import protein_lists, tidy_flanks
from psmbench.formats.psms.pin import read_proteins
from psmbench.formats.psms.psm_file import PsmFile, frame_of, runs_of
from psmbench.formats.text.cells import Cells
from psmbench.formats.text.files import BlankFile, PathLike
from psmbench.formats.text.strings import join, map_distinct, mask

_ASSIGNED = re.compile(r"(?i)(?:(\d+)[A-Z]|([nc])-?(?:term)?)\((-?\d+\.?\d*)\)")
_SCORES = ("Hyperscore", "Nextscore", "Expectation", "SpectralSim", "RTScore", "IMScore", "XCorr", "DeltaCN")
_POST_PROCESSED = ("Probability", "PeptideProphet Probability", "Qvalue")
_NUMBERS = {
    "exp_mass": ("Calibrated Observed Mass", "Observed Mass"),
    "calc_mass": ("Calculated Peptide Mass",),
    "retention_time": ("Retention",),
}


def _with_modifications(text: str) -> str | None:
    """ProForma from `SEQUENCE 5M(15.9949), N-term(42.0106)`."""
    sequence, listed = text.split(" ", 1)
    shifts = []
    for entry in filter(None, map(str.strip, listed.split(","))):
        if not (found := _ASSIGNED.fullmatch(entry)):
            return None
        place = int(found[1]) if found[1] else 0 if found[2] in "nN" else len(sequence) + 1
        shifts.append((place, float(found[3])))
    with suppress(ValueError):
        return modified_peptide(sequence, shifts)
    return None


def read_fragpipe(path: PathLike) -> PsmFile:
    cells = Cells(path)
    if not len(cells):
        raise BlankFile(f"{path} holds no PSMs")
    spectra, sequences = cells.text(cells.require("Spectrum")), cells.text(cells.require("Peptide"))
    columns: dict[str, Any] = {"sequence": sequences, "charge": cells.integers(cells.require("Charge"))}
    if named := read_names(spectra):
        columns |= {
            "run": runs_of(named.run),
            "scan": named.numbers["scan"],
            "precursor": np.zeros(len(cells), np.int64),
        }
    else:
        columns |= named_spectra(spectra)
    assigned = cells.require("Assigned Modifications")
    columns["peptide"] = map_distinct(_with_modifications, join(sequences, cells.text(assigned), separator=" "))
    cells.refuse(mask(columns["peptide"].is_null()), assigned, "does not fit its peptide")
    columns["proteins"] = read_proteins(cells, cells.require("Protein"))
    if mapped := cells.find("Mapped Proteins"):
        others = pc.replace_substring_regex(cells.text(mapped), ", *", ";")
        columns["proteins"] = protein_lists(join(columns["proteins"], others, separator=";"))
    if label := cells.find("Is Decoy"):
        columns["is_decoy"] = cells.booleans(label)
    for ours, theirs in (("n_flank", "Prev AA"), ("c_flank", "Next AA")):
        columns |= {ours: tidy_flanks(cells.text(name))} if (name := cells.find(theirs)) else {}
    for ours, names in _NUMBERS.items():
        stated = (cells.numbers(name) for theirs in names if (name := cells.find(theirs)))
        columns |= next(({ours: values} for values in stated if values.any()), {})  # 0 where nothing was calibrated
    notes: list[str] = []
    scores = {name.lower(): cells.numbers(name) for ours in (*_SCORES, *_POST_PROCESSED) if (name := cells.find(ours))}
    frame = derive_features(frame_of(columns), scores, notes, enzyme=enzyme_called("trypsin/p"), engine="MSFragger")
    return PsmFile(frame, notes=notes, is_derived=True)

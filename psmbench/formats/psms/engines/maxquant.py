"""MaxQuant's `msms.txt`."""

from typing import Any

import numpy as np
import pyarrow.compute as pc

from psmbench.chemistry.modifications import Modification
from psmbench.formats.psms.features import derive_features, enzyme_called
from psmbench.formats.psms.notation import peptide_columns, protein_lists
from psmbench.formats.psms.psm_file import PsmFile, frame_of, runs_of
from psmbench.formats.text.cells import Cells
from psmbench.formats.text.files import BlankFile, PathLike
from psmbench.formats.text.strings import join, matches

# MaxQuant spells out no fixed modification. Its default one is added where the stated mass asks for it.
_ALKYLATION = Modification("residue", "C", 57.021464)
_SCORES = ("Score", "Delta score", "Number of matches", "Intensity coverage", "Peak coverage", "PIF", "PEP")


def read_maxquant(path: PathLike) -> PsmFile:
    """A scan is one spectrum, so a second peptide competes with the first."""
    cells, notes = Cells(path), []
    proteins, reverse = cells.require("Proteins"), cells.find("Reverse", "Decoy")

    def is_decoy() -> np.ndarray:
        return matches(cells.text(reverse), r"\+") if reverse else np.zeros(len(cells), dtype=bool)

    if (unplaced := matches(cells.text(proteins), "^$") & ~is_decoy()).any():
        notes.append(f"PSMs left out for having no protein: {unplaced.sum()}")
        cells.keep(~unplaced)
    if not len(cells):
        raise BlankFile(f"{path} holds no PSMs")
    peptide = cells.require("Modified sequence", "Sequence")
    texts = pc.replace_substring_regex(cells.text(peptide), r"p([STY])", r"\1(ph)")
    columns: dict[str, Any] = peptide_columns(texts, lambda rows: cells.refuse(rows, peptide, "is not a peptide"))
    listed = protein_lists(cells.text(proteins))
    columns |= {
        "run": runs_of(cells.text(cells.require("Raw file"))),
        "scan": cells.integers(cells.require("Scan number")),
        "precursor": np.zeros(len(cells), dtype=np.int64),
        "charge": cells.integers(cells.require("Charge")),
        # MaxQuant names no protein for a decoy.
        "proteins": pc.if_else(pc.equal(listed, ""), join("REV__", columns["sequence"]), listed),
    }
    if reverse:
        columns["is_decoy"] = is_decoy()
    if mass := cells.find("Mass"):
        columns["calc_mass"] = cells.numbers(mass)
        if error := cells.find("Mass error [Da]"):  # it is that of the m/z
            columns["exp_mass"] = columns["calc_mass"] + cells.numbers(error) * columns["charge"]
    if time := cells.find("Retention time"):
        columns["retention_time"] = 60 * cells.numbers(time)
    scores = {ours: cells.numbers(name) for ours in _SCORES if (name := cells.find(ours))}
    frame = derive_features(frame_of(columns), scores, notes, enzyme=enzyme_called("trypsin/p"), engine="MaxQuant")
    return PsmFile(frame, notes=notes, is_derived=True, declared=[_ALKYLATION] * bool(mass))

"""Collecting PSMs one at a time, for the formats that nest them: SQT, mzTab and those in XML."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from psmbench.chemistry.enzymes import Enzyme
from psmbench.chemistry.modifications import Modification
from psmbench.chemistry.proforma import Peptide
from psmbench.chemistry.unimod import nearest_known_shift
from psmbench.formats.psms.features import CANDIDATES, MATCHED_IONS, TOTAL_IONS, derive_features
from psmbench.formats.psms.masses import weigh
from psmbench.formats.psms.notation import bare_sequences, tidy_flanks
from psmbench.formats.psms.psm_file import PsmFile, runs_of
from psmbench.formats.text.files import BlankFile, PathLike, excerpt
from psmbench.formats.text.strings import as_text
from psmbench.tables.decoy_tags import DECOY_PREFIX, looks_like_decoy

COUNT_NAMES = {
    "number of matched peaks": MATCHED_IONS,
    "Comet:matched ions": MATCHED_IONS,
    "Comet:total ions": TOTAL_IONS,
    "num_matched_peptides": CANDIDATES,
}


def listed(children: Any) -> list[Any]:
    """pyteomics gives a list, a single child or nothing, depending on how many there are."""
    return children if isinstance(children, list) else [] if children is None else [children]


def whole(text: str) -> int:
    """A scan, charge or rank."""
    if not 0 <= (number := int(text)) < 2**53:
        raise ValueError(f"{excerpt(text)} is out of range")
    return number


def accession_of(description: str, *, is_decoy: bool = False) -> str:
    """A protein's first word, with a decoy prefix if it is a decoy that lacks one."""
    if not description.strip():
        raise ValueError("a protein has no name")
    accession = description.split(maxsplit=1)[0].replace(";", ",")
    return DECOY_PREFIX + accession if is_decoy and not looks_like_decoy(accession) else accession


def modified_peptide(sequence: str, shifts: Iterable[tuple[int, float]]) -> str:
    """ProForma from `(position, shift)` pairs. Residues count from 1; 0 and one past the last are the termini."""
    if not re.fullmatch("[A-Z]+", sequence):
        raise ValueError(f"{excerpt(sequence)} is not a peptide")
    totals = [0.0] * (len(sequence) + 2)
    for position, shift in shifts:
        if not (0 <= position < len(totals) and abs(shift) < 1e6):
            raise ValueError(f"{sequence} cannot have a shift of {shift} at position {position}")
        totals[position] += shift
    return str(Peptide(sequence, tuple(totals[1:-1]), totals[0], totals[-1])) if any(totals) else sequence


def shift_from_average(shift: float) -> float:
    """A common modification's monoisotopic shift, from a difference of average masses that were rounded."""
    return nearest_known_shift(round(shift, 4), within=0.06 + 7e-4 * abs(shift))


def numeric_scores(named: Iterable[tuple[str, str | None]]) -> dict[str, float]:
    scores = {}
    for name, text in named:
        with suppress(ValueError):
            scores[name] = float(text or "")
    return scores


class Hits:
    """PSMs under the table's own column names, each with the engine's scores."""

    def __init__(self, path: PathLike) -> None:
        self._path = path
        self._rows: list[dict[str, Any]] = []
        self._scores: list[Mapping[str, float]] = []
        self._without_protein = 0

    def add(self, scores: Mapping[str, float], proteins: Iterable[str], **columns: Any) -> None:
        if joined := ";".join(dict.fromkeys(proteins)):
            self._rows.append(columns | {"proteins": joined})
            self._scores.append(scores)
        else:
            self._without_protein += 1

    def frame(self) -> pd.DataFrame:
        if not self._rows:
            raise BlankFile(f"{self._path} holds no PSMs")
        frame = pd.DataFrame(self._rows).dropna(axis=1, how="all")
        frame["sequence"] = bare_sequences(as_text(frame["peptide"])).to_pandas()
        for name in ("n_flank", "c_flank"):
            frame[name] = tidy_flanks(as_text(frame[name])).to_pandas()
        if "title" in frame:
            frame["title"] = frame["title"].fillna("")
        if "run" in frame:
            frame["run"] = runs_of(frame["run"].fillna("")).to_pandas()
        return frame

    def finish(
        self, *, enzyme: Enzyme, engine: str, declared: Iterable[Modification] = (), weighs_peptides: bool = False
    ) -> PsmFile:
        """`weighs_peptides` is for a format that spells out every modification and states no peptide's mass."""
        frame = self.frame()
        if weighs_peptides:
            frame["calc_mass"] = weigh(as_text(frame["peptide"]))[0]
        scores = {str(name): values.to_numpy(float) for name, values in pd.DataFrame(self._scores).items()}
        notes = [f"PSMs left out for having no protein: {self._without_protein}"] * bool(self._without_protein)
        frame = derive_features(frame, scores, notes, enzyme=enzyme, engine=engine)
        return PsmFile(frame, notes=notes, is_derived=True, declared=list(declared))

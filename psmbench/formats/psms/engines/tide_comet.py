"""The tab-delimited results of Tide (Crux) and Comet."""

import re
from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from psmbench.formats.psms.engines.hits import accession_of, modified_peptide
from psmbench.formats.psms.engines.percolator import results_of
from psmbench.formats.psms.features import CANDIDATES, MATCHED_IONS, TOTAL_IONS, derive_features, enzyme_called
from psmbench.formats.psms.notation import bare_sequences, tidy_flanks
from psmbench.formats.psms.pin import read_peptides, read_proteins
from psmbench.formats.psms.psm_file import DECOY_SET, SPECTRUM_MZ, PsmFile, frame_of, runs_of
from psmbench.formats.text.cells import Cells, key_of
from psmbench.formats.text.files import BlankFile, PathLike
from psmbench.formats.text.strings import join, map_distinct, mask, matches, replace_where
from psmbench.tables.decoy_tags import looks_like_decoy

_MODIFICATION = re.compile(r"(\d+)_[SV]_([-+]?\d+\.?\d*)(?:_([ncNC]))?")
_NUMBERS = {
    "exp_mass": ("spectrum neutral mass", "exp_neutral_mass"),
    "calc_mass": ("peptide mass", "calc_neutral_mass"),
    "retention_time": ("retention time", "retention_time_sec"),
}
_COUNTS = {
    MATCHED_IONS: ("b/y ions matched", "ions_matched"),
    TOTAL_IONS: ("b/y ions total", "ions_total"),
    CANDIDATES: ("distinct matches/spectrum", "total matches/spectrum"),
}
_IS_SCORE = re.compile(r"score|xcorr|value|delta|sprank|tailor|repeatmatch|sidak")


def _with_modifications(text: str) -> str | None:
    """ProForma from `SEQUENCE 1_S_229.16_n,5_V_0.98`, which unlike the peptide column lists fixed ones too."""
    sequence, listed = text.split(" ", 1)
    shifts = []
    for entry in listed.split(","):
        if not (found := _MODIFICATION.fullmatch(entry.strip())):
            return None
        terminus = (found[3] or "").lower()
        shifts.append(({"n": 0, "c": len(sequence) + 1}.get(terminus, int(found[1])), float(found[2])))
    with suppress(ValueError):
        return modified_peptide(sequence, shifts)
    return None


def _common_columns(cells: Cells, *peptide: str) -> dict[str, Any]:
    if not len(cells):
        raise BlankFile(f"{cells.path} holds no PSMs")
    columns: dict[str, Any] = {name: cells.integers(cells.require(name)) for name in ("scan", "charge")}
    columns |= read_peptides(cells, cells.require(*peptide))
    if name := cells.find("modifications"):
        listed = join(columns["sequence"], cells.text(name), separator=" ")
        columns["peptide"] = pc.coalesce(map_distinct(_with_modifications, listed), columns["peptide"])
    return columns | {ours: cells.numbers(name) for ours, names in _NUMBERS.items() if (name := cells.find(*names))}


def _finish(cells: Cells, columns: dict[str, Any], *, enzyme: str, engine: str) -> PsmFile:
    scores = {ours: cells.numbers(name) for ours, names in _COUNTS.items() if (name := cells.find(*names))}
    for name in cells.names:
        if _IS_SCORE.search(key_of(name)):
            scores[name] = cells.numbers(name)
    notes: list[str] = []
    frame = derive_features(frame_of(columns), scores, notes, enzyme=enzyme_called(enzyme), engine=engine)
    return PsmFile(frame, notes=notes, is_derived=True)


def _protein_lists(cells: Cells, name: str) -> pa.Array:
    """Commas separate the proteins, and Tide follows each with the peptide's position."""
    lists = pc.replace_substring_regex(read_proteins(cells, name), r"\(\d+\)(,|$)", r"\1")

    def distinct(text: str) -> str:
        return ";".join(dict.fromkeys(filter(None, map(str.strip, re.split("[,;]", text)))))

    return replace_where(lists, matches(lists, ","), lambda several: map_distinct(distinct, several))


def read_tide(path: PathLike) -> PsmFile:
    cells = Cells(path)
    columns = _common_columns(cells, "sequence")
    columns["proteins"] = _protein_lists(cells, cells.require("protein id"))
    if name := cells.find("file"):
        columns["run"] = runs_of(cells.text(name))
    elif (name := cells.find("file_idx")) and len(cells.text(name).unique()) > 1:
        columns["run"] = join("file_", cells.text(name))
    for ours, theirs in ((SPECTRUM_MZ, "spectrum precursor m/z"), (DECOY_SET, "decoy index")):
        columns |= {ours: cells.numbers(name)} if (name := cells.find(theirs)) else {}
    if name := cells.find("combined p-value rank", "xcorr rank", "res-ev rank", "p-value rank"):
        columns["rank"] = cells.integers(name, missing=1)
    if name := cells.find("flanking aa"):
        flanks = pc.replace_substring(cells.text(name), "#NAME?", "-")  # what Excel makes of `-K`
        for place, flank in enumerate(("n_flank", "c_flank")):
            columns[flank] = tidy_flanks(pc.utf8_slice_codeunits(flanks, place, place + 1))
    if name := cells.find("target/decoy"):
        kinds = pc.ascii_lower(cells.text(name))
        cells.refuse(~matches(kinds, "^(target|decoy)$"), name, "is neither target nor decoy")
        columns["is_decoy"] = is_decoy = mask(pc.equal(kinds, "decoy"))
        columns["proteins"] = replace_where(
            columns["proteins"], is_decoy, lambda lists: map_distinct(_as_decoys, lists)
        )
        original = cells.find("original target sequence")
        partners = bare_sequences(cells.text(original)) if original else columns["sequence"]
        if not is_decoy.any() or (original and not (is_decoy & mask(pc.equal(partners, ""))).any()):
            columns["partner"] = pc.if_else(is_decoy, partners, columns["sequence"])
    if cells.find("percolator score") and cells.find("percolator q-value"):  # from `crux percolator`
        return PsmFile(frame_of(columns | results_of(cells)))
    digest = cells.find("cleavage type")
    enzyme = re.sub(r"-(full|partial|non).*", "", cells.text(digest)[0].as_py()) if digest else ""
    return _finish(cells, columns, enzyme=enzyme, engine="Tide")


def _as_decoys(proteins: str) -> str:
    names = [name for name in proteins.split(";") if name.strip()]
    if any(map(looks_like_decoy, names)):
        return proteins
    return ";".join(accession_of(name, is_decoy=True) for name in names)


def read_comet(path: PathLike) -> PsmFile:
    cells = Cells(path, overflow=["protein"])  # Comet ends each row with a tab
    columns = _common_columns(cells, "modified_peptide", "peptide", "plain_peptide")
    columns["proteins"] = _protein_lists(cells, cells.require("protein"))
    if name := cells.find("num"):
        columns["rank"] = cells.integers(name)
    return _finish(cells, columns, enzyme="", engine="Comet")

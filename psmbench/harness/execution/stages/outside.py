"""Run an outside program, and count what it finds by psmbench's rules."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from psmbench.confidence.assign import assign_confidence
from psmbench.formats.fasta import write_fasta
from psmbench.formats.psms import require_decoys, write_psms
from psmbench.formats.spectra import write_mgf
from psmbench.harness.execution.stages.counting import keep_results
from psmbench.harness.execution.stages.source import Source
from psmbench.harness.plugins.programs.base import Call, Program
from psmbench.harness.plugins.registry import MethodSpec
from psmbench.harness.results import stage_files
from psmbench.rankers.core.rescoring import Rescored
from psmbench.support.errors import InputError, unknown_name
from psmbench.tables.psms import PsmTable


def search_outside(folder: Path, source: Source, method: MethodSpec, seed: int) -> dict[str, Any]:
    """The program gets all runs as one MGF with scans numbered from 1, and its PSMs get their own names back."""
    program: Program = method.load()
    spectra, proteome = source.spectra(), source.proteome()
    assert spectra is not None and proteome is not None
    numbers = np.arange(1, len(spectra) + 1)
    with tempfile.TemporaryDirectory(dir=folder) as work:
        call = Call(Path(work), program.locate(method.folder), method.folder, seed)
        titles = np.array([f"spectra.{number}.{number}." for number in numbers], dtype=object)
        write_mgf(replace(spectra, scan=numbers, title=titles), call.spectra)
        write_fasta(proteome, call.fasta)
        found = program.search(call, source.settings, has_decoys=bool(proteome.is_decoy.any()))
    rows = found.frame["scan"].to_numpy() - 1
    if ((rows < 0) | (rows >= len(spectra))).any():
        raise InputError("the program's scan numbers are not the SCANS of the spectra that it was given")
    frame = found.frame.assign(
        run=spectra.run[rows], scan=spectra.scan[rows], precursor=0, retention_time=spectra.retention_time[rows]
    )
    table = replace(found, frame=frame)
    stage_files.write_psm_table(folder, table)
    stage_files.write_example_spectra(folder, table, spectra)
    return {}


def score_outside(folder: Path, source: Source, search: Path | None, method: MethodSpec, seed: int) -> dict[str, Any]:
    """Take a search program's own score, or have a rescoring program score the PSMs."""
    program: Program = method.load()
    table = source.psms(search)
    require_decoys(table)
    if not program.searches:
        scores = _rescored(folder, table, method, seed)
    elif program.score in table.features():
        scores = table.frame[program.score].to_numpy(dtype=np.float64)
    else:
        raise unknown_name("score column", program.score, table.features())
    scores = scores if program.higher_is_better else -scores
    is_scored = np.isfinite(scores)
    if not (is_scored & table.frame["is_decoy"]).any():
        raise InputError("the program scored no decoy, so its error rate cannot be estimated")
    found = assign_confidence(table.frame[is_scored], scores[is_scored], seed=seed)
    psms, peptides = (frame.set_axis(np.flatnonzero(is_scored)[frame.index]) for frame in (found.psms, found.peptides))
    notes = table.notes
    if lost := len(table.frame.drop_duplicates(["run", "scan", "precursor"])) - len(psms):
        notes = (*notes, f"spectra that the program gave no score: {lost}")
    return keep_results(
        folder, {"psm": psms, "peptide": peptides}, Rescored(psms, peptides, scores, "outside", (), notes)
    )


def _rescored(folder: Path, table: PsmTable, method: MethodSpec, seed: int) -> np.ndarray:
    """A score for each row; NaN where the program lists none, as for those that lost its competition."""
    program: Program = method.load()
    with tempfile.TemporaryDirectory(dir=folder) as work:
        call = Call(Path(work), program.locate(method.folder), method.folder, seed)
        # A SpecId ends in the rank, so the row's number in its place makes each one unique.
        write_psms(replace(table, frame=table.frame.assign(rank=np.arange(len(table)))), call.pin)
        listed = program.rescore(call)
    rows = listed.index.str.extract(r"_(\d{1,15})$", expand=False).fillna("-1").astype(np.int64).to_numpy()
    if (unknown := (rows < 0) | (rows >= len(table))).any():
        raise InputError(f"the program scored '{listed.index[unknown][0]}', which is not a SpecId of its input")
    scores = np.full(len(table), np.nan)
    scores[rows] = listed.to_numpy()
    return scores

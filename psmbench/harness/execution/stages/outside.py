"""Run an outside program, and count what it finds by psmbench's rules."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from psmbench.confidence.assign import assign_confidence
from psmbench.confidence.premises import Premises, check_premises
from psmbench.formats.psms import require_decoys
from psmbench.harness.execution.stages.counting import keep_results
from psmbench.harness.execution.stages.source import Source
from psmbench.harness.plugins.programs.base import Program
from psmbench.harness.plugins.programs.direction import best_highest
from psmbench.harness.plugins.programs.exchange import rescored_by, searched_by
from psmbench.harness.plugins.registry import MethodSpec
from psmbench.harness.results import stage_files
from psmbench.harness.results.generated import with_generated
from psmbench.rankers.core.rescoring import Rescored
from psmbench.support.errors import InputError, unknown_name
from psmbench.tables.psms import PsmTable


def search_outside(folder: Path, source: Source, method: MethodSpec, seed: int) -> dict[str, Any]:
    program: Program = method.load()
    spectra, proteome = source.spectra(), source.proteome()
    assert spectra is not None and proteome is not None
    with program.calling(folder, method.folder, seed) as call:
        table = searched_by(program, call, spectra, proteome, source.settings)
    stage_files.write_psm_table(folder, table)
    stage_files.write_example_spectra(folder, table, spectra)
    return {"programs": call.versions}


def score_outside(
    folder: Path, source: Source, search: Path | None, generated: Mapping[str, Path], method: MethodSpec, seed: int
) -> dict[str, Any]:
    """Take a search program's own score, or have a rescoring program score the PSMs."""
    program: Program = method.load()
    table = with_generated(source.psms(search), generated)
    require_decoys(table)
    premises = check_premises(table, () if program.searches else table.features())
    notes, versions = list(table.notes), {}
    if not program.searches:
        with program.calling(folder, method.folder, seed) as call:
            scores = rescored_by(program, call, table)
        notes, versions = notes + call.notes, call.versions
    elif program.score in table.features():
        scores = table.frame[program.score].to_numpy(dtype=np.float64)
    else:
        raise unknown_name("score column", program.score, table.features())
    is_scored = np.isfinite(scores)
    if not (is_scored & table.frame["is_decoy"]).any():
        raise InputError("the program scored no decoy, so its error rate cannot be estimated")
    if not is_scored.all():
        premises = _premises_of_scored(replace(table, frame=table.frame[is_scored].reset_index(drop=True)), premises)
    scores, turned = best_highest(program, table.frame, scores, seed)
    found = assign_confidence(table.frame[is_scored], scores[is_scored], seed=seed)
    psms, peptides = (frame.set_axis(np.flatnonzero(is_scored)[frame.index]) for frame in (found.psms, found.peptides))
    if lost := len(table.frame.drop_duplicates(["run", "scan", "precursor"])) - len(psms):
        notes.append(f"spectra that the program gave no score: {lost}")
    rescored = Rescored(psms, peptides, scores, "outside", (), (*notes, *premises.notes, *turned), premises.waived)
    return {**keep_results(folder, {"psm": psms, "peptide": peptides}, rescored), "programs": versions}


def _premises_of_scored(scored: PsmTable, of_all: Premises) -> Premises:
    """A program may leave PSMs out, but one that leaves out decoys rather than targets would inflate its count."""
    try:
        found = check_premises(scored, scored.features())
    except InputError as error:
        raise InputError(
            f"the program must score the winner of every spectrum; among those it scored, {error}"
        ) from error
    return Premises(
        tuple(dict.fromkeys(of_all.notes + found.notes)), tuple(dict.fromkeys(of_all.waived + found.waived))
    )

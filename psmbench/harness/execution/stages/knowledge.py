"""Copy a dataset's design, truth and proteins into the results, for evaluations. No method is given this folder."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from psmbench.datasets.knowledge import read_design, read_truth
from psmbench.harness.execution.stages.source import Source
from psmbench.harness.results import stage_files


def keep_knowledge(folder: Path, source: Source) -> dict[str, Any]:
    design, truth, entrapped = read_design(source.dataset), read_truth(source.dataset), source.entrapped()
    if entrapped:
        design = replace(design, entrapment=entrapped.proteins, entrapment_ratio=entrapped.ratio)
    stage_files.write_design(folder, design)
    if truth:
        stage_files.write_truth(folder, truth)
    if proteome := entrapped.proteome if entrapped else source.proteome():
        stage_files.write_proteome(folder, proteome)
    return {"entrapment": entrapped and {"ratio": entrapped.ratio, "is_paired": entrapped.is_paired}}

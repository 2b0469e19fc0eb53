"""Run a ranker."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from psmbench.harness.execution.stages.counting import keep_results
from psmbench.harness.execution.stages.source import Source
from psmbench.harness.plugins.registry import MethodSpec
from psmbench.harness.results.generated import with_generated
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.support.errors import Unavailable


def rank(
    folder: Path, source: Source, search: Path | None, generated: Mapping[str, Path], method: MethodSpec, seed: int
) -> dict[str, Any]:
    ranker = method.load()
    spectra = source.spectra(for_plugin=bool(method.plugin)) if ranker.spectra_use != "never" else None
    if ranker.spectra_use == "required" and spectra is None:
        raise Unavailable("needs spectra, which this dataset lacks")
    table = with_generated(source.psms(search), generated)
    start = time.perf_counter()  # the first job on a dataset should not be charged for reading it
    found = rescore_table(table, ranker, seed=seed, spectra=spectra)
    seconds = time.perf_counter() - start
    return {**keep_results(folder, {"psm": found.psms, "peptide": found.peptides}, found), "seconds": seconds}

"""Run a feature generator."""

import time
from pathlib import Path
from typing import Any

from psmbench.harness.execution.stages.source import Source
from psmbench.harness.plugins.generators.columns import generated_columns
from psmbench.harness.plugins.programs.base import Outside
from psmbench.harness.plugins.registry import MethodSpec
from psmbench.harness.results.generated import write_generated


def generate(folder: Path, source: Source, search: Path | None, method: MethodSpec, seed: int) -> dict[str, Any]:
    generator, programs = method.load(), {}
    if isinstance(generator, Outside):
        with generator.calling(folder, method.folder, seed) as call:
            programs = call.versions
    table = source.psms(search)
    spectra = source.spectra(for_plugin=bool(method.plugin)) if generator.needs_spectra else None
    start = time.perf_counter()
    columns = generated_columns(table, generator, spectra, seed)
    seconds = time.perf_counter() - start
    write_generated(folder, table, columns)
    return {"seconds": seconds, "programs": programs}

"""Run a study."""

import re
from pathlib import Path
from typing import Any

from psmbench.harness.execution.stages.source import Source
from psmbench.harness.plugins.registry import MethodSpec
from psmbench.harness.results import stage_files
from psmbench.support.errors import InputError


def study(folder: Path, source: Source, method: MethodSpec, seed: int) -> dict[str, Any]:
    tables = method.load().run(source.dataset, seed)
    for name, frame in tables.items():
        if not re.fullmatch(r"\w[\w-]*", name):
            raise InputError(f"a study named a table '{name}'; use letters, digits, _ and -")
        stage_files.write_frame(folder / f"{name}.parquet", frame)
    return {"tables": list(tables)}

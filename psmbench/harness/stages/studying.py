"""Run a study."""

import re
from pathlib import Path
from typing import Any

from psmbench.harness import stored
from psmbench.harness.registry import MethodSpec
from psmbench.harness.stages.source import Source
from psmbench.support.errors import InputError


def study(folder: Path, source: Source, method: MethodSpec, seed: int) -> dict[str, Any]:
    tables = method.load().run(source.dataset, seed)
    for name, frame in tables.items():
        if not re.fullmatch(r"\w[\w-]*", name):
            raise InputError(f"a study named a table '{name}'; use letters, digits, _ and -")
        stored.write_frame(folder / f"{name}.parquet", frame)
    return {"tables": list(tables)}

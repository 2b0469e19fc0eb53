"""Apply a user's measure to one job's results."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from psmbench.harness.plugins.measures import TABLES
from psmbench.harness.plugins.registry import MethodSpec
from psmbench.harness.results import stage_files
from psmbench.support.errors import TooLittleData, Unavailable

logger = logging.getLogger(__name__)

_KNOWN = {"design": stage_files.read_design, "truth": stage_files.read_truth, "proteome": stage_files.read_proteome}


def measure(
    folder: Path, method: MethodSpec, tables: Mapping[str, Path], knowledge: Path, q: float, seed: int
) -> dict[str, Any]:
    """`tables` has the stage that holds each level."""
    own = method.load()
    inputs: dict[str, Any] = {"q": q, "seed": seed}
    try:
        for name in own.inputs:
            if name in TABLES:
                inputs[name] = stage_files.read_frame(tables[TABLES[name]] / f"{TABLES[name]}.parquet")
            elif name in _KNOWN:
                inputs[name] = _KNOWN[name](knowledge)
            if inputs[name] is None:
                raise Unavailable(f"it needs the {name}, which this dataset lacks")
        return {"values": own.measure(inputs)}
    except (Unavailable, TooLittleData) as reason:  # the job's counts stand all the same
        logger.warning("no value: %s", reason)
        return {"values": {}}

"""What every method's stage ends with: its tables on disk, and its counts in its record."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from psmbench.confidence.assign import identification_curve
from psmbench.harness.results import stage_files
from psmbench.harness.results.records import CURVE_Q


def keep_results(folder: Path, tables: Mapping[str, pd.DataFrame], found: Any) -> dict[str, Any]:
    """`tables` are by level. `found` has the method's `protocol`, `details`, `notes` and `waived`."""
    for level, frame in tables.items():
        stage_files.write_frame(folder / f"{level}.parquet", frame)
    curves = {level: identification_curve(frame, np.array(CURVE_Q)) for level, frame in tables.items()}
    about = {name: getattr(found, name) for name in ("protocol", "details", "notes", "waived")}
    return {"tables": list(tables), "curves": curves, **about}

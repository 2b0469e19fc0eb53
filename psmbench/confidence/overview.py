"""Counted tables in brief."""

from collections.abc import Mapping, Sequence

import pandas as pd

from psmbench.confidence.assign import RESULT_COLUMNS, accepted
from psmbench.support.display import Overview

_BEST = 5


def overview_of(
    levels: Mapping[str, pd.DataFrame], protocol: str, waived: Sequence[str], notes: Sequence[str]
) -> Overview:
    """`levels` are by what they count. The first one's best rows are shown."""
    counts = pd.DataFrame({f"q ≤ {q}": [len(accepted(table, q)) for table in levels.values()] for q in (0.01, 0.05)})
    found = ", ".join(f"{count:,} {level}" for level, count in zip(levels, counts.iloc[:, 0], strict=True))
    mark = f"; WAIVED: {', '.join(waived)}" if waived else ""
    level, table = next(iter(levels.items()))
    counts.insert(0, "level", list(levels))
    best = table.head(_BEST)[[name for name in RESULT_COLUMNS if name in table]]
    return Overview(
        f"{found} at q <= 0.01 ({protocol}{mark})", {"Accepted targets": counts, f"The best {level}": best}, notes
    )

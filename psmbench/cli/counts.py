"""The counts that `rescore` and `infer` print."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    import pandas as pd


def print_counts(tables: "Mapping[str, pd.DataFrame]", waived: tuple[str, ...]) -> None:
    """`tables` are named by what they count, and `waived` are the premises that failed."""
    from psmbench.confidence.assign import accepted

    mark = f" (waived: {', '.join(waived)})" if waived else ""
    for level in (0.01, 0.05):
        counts = ", ".join(f"{len(accepted(table, level)):,} {name}" for name, table in tables.items())
        typer.echo(f"q <= {level}: {counts}{mark}")
    # A bare 0 would not tell a small sample from a search that found nothing.
    for name, table in tables.items():
        q_values = accepted(table, 1.0)["q_value"]
        if (lowest := q_values.min()) > 0.01:
            typer.echo(
                f"No {name} pass 1%, which by decoys takes at least 100 targets. "
                f"The lowest q-value is {lowest:.3g}, and accepts {(q_values == lowest).sum():,}.",
                err=True,
            )

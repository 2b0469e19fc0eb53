"""The commonest pieces of a section: a line per method on a panel per dataset, and a row per method."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes

from psmbench.report.blocks import Table
from psmbench.report.style import draw_over_seeds
from psmbench.report.view import View


def draw_methods(view: View, axis: Axes, rows: pd.DataFrame, x: str, y: str, **changes: object) -> None:
    """A line for each method in `rows`, in its own colour."""
    for method, own in rows.groupby("method", sort=False):
        draw_over_seeds(axis, own, x, y, **view.style(method, **changes))


def metrics_table(view: View, name: str, caption: str, columns: Mapping[str, tuple[str, str]]) -> Table:
    """Means over seeds. `columns` maps a heading to a metric and its format; a row needs the first of them."""
    rows = [
        {"Dataset": view.marked(dataset), "Method": method}
        | {heading: view.metric(dataset, method, metric) for heading, (metric, _) in columns.items()}
        for dataset, method in view.entries
    ]
    frame = pd.DataFrame(rows).dropna(subset=next(iter(columns))).dropna(axis=1, how="all")
    formats = {heading: pattern for heading, (_, pattern) in columns.items()}
    return Table(
        name, caption, frame, formats, "Dataset" if len(frame) and frame["Dataset"].duplicated().any() else None
    )

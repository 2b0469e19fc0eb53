"""The commonest pieces of a section: a line per method on a panel per dataset, and a row per method."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.axes import Axes

from psmbench.report.blocks import Table
from psmbench.report.style import draw_over_seeds
from psmbench.report.view import CONTROLS, View


def draw_methods(view: View, axis: Axes, rows: pd.DataFrame, x: str, y: str, **changes: object) -> None:
    """A line for each method in `rows`, in its own colour."""
    for method, own in rows.groupby("method", sort=False):
        draw_over_seeds(axis, own, x, y, **view.style(method, **changes))


def count_range(view: View, entries: Sequence[tuple[str, str]], level: str) -> tuple[float, float]:
    """Limits close around the curves of some (dataset, method) pairs, controls aside, so that differences show."""
    entries = [entry for entry in entries if view.job(*entry).name not in CONTROLS] or entries
    least = min(view.count(*entry, level) for entry in entries)
    most = max(max(least, 10, *(job.curves[level][-1] for job in view.entries[entry])) for entry in entries)
    return max(0.0, least - 0.5 * (most - least) - 0.02 * most), most + 0.05 * (most - least) + 0.005 * most


def metrics_table(view: View, name: str, caption: str, columns: Mapping[str, tuple[str, str]]) -> Table | None:
    """Means over seeds. `columns` maps a heading to a metric and its format.

    A dataset is left out if the first metric is zero or unmeasured for all its methods.
    """
    rows = [
        {"Dataset": view.marked(dataset), "Method": method}
        | {heading: view.metric(dataset, method, metric) for heading, (metric, _) in columns.items()}
        for dataset, method in view.entries
    ]
    first = next(iter(columns))
    frame = pd.DataFrame(rows).dropna(subset=first)
    frame = frame[frame.groupby("Dataset")[first].transform("max") > 0].dropna(axis=1, how="all")
    if frame.empty:
        return None
    formats = {heading: pattern for heading, (_, pattern) in columns.items()}
    return Table(name, caption, frame, formats, "Dataset" if frame["Dataset"].duplicated().any() else None)

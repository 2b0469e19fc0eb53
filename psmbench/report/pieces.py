"""What many sections share: a line or a row for each method, tables of contrasts, and the tables of studies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd
from matplotlib.axes import Axes

from psmbench.evaluation.measures.differences import COMPARISONS
from psmbench.harness.results.records import CONTROLS
from psmbench.report.blocks import Table
from psmbench.report.style import draw_over_seeds
from psmbench.report.view import NOUNS, View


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
        for dataset, method in (*view.entries, *view.lists)
    ]
    first = next(iter(columns))
    frame = pd.DataFrame(rows).dropna(subset=first)
    frame = frame[frame.groupby("Dataset")[first].transform("max") > 0].dropna(axis=1, how="all")
    if frame.empty:
        return None
    formats = {heading: pattern for heading, (_, pattern) in columns.items()}
    return Table(name, caption, frame, formats, "Dataset" if frame["Dataset"].duplicated().any() else None)


def contrast_table(view: View, setting: str, name: str, caption: str, level: str = "peptide") -> Table | None:
    found = view.table(COMPARISONS, setting=setting, level=level)
    if found.empty:
        return None
    rows = [
        {"Dataset": view.marked(row.dataset), "Method": row.method}
        | {"Against": row.against if row.dataset == row.against_dataset else row.against_dataset}
        | {NOUNS[level].capitalize(): view.count(row.dataset, row.method, level), "Change (%)": row.percent}
        | {"Difference": f"{row.difference:+,.0f} ({row.low:+,.0f} to {row.high:+,.0f})", "Verdict": row.verdict}
        for row in found.itertuples()
    ]
    data = found.assign(simulated=[view.datasets[label].simulated for label in found["dataset"]])
    caption += " Differences are at the leaderboard's threshold, with paired 95% intervals."
    return Table(name, caption, pd.DataFrame(rows), {"Change (%)": "{:+.1f}", "Difference": "{}"}, data=data)


@dataclass(frozen=True, eq=False)
class StudyTable:
    dataset: str
    label: str  # empty unless the dataset has several studies of this kind
    frame: pd.DataFrame

    def title(self, view: View) -> str:
        return f"{view.marked(self.dataset)}: {self.label}" if self.label else view.marked(self.dataset)


def study_tables(view: View, study: str, table: str) -> list[StudyTable]:
    """The first seed's table of each finished study of this name, real datasets first."""
    jobs = [job for job in view.results.done() if (job.kind, job.name) == ("study", study)]
    first = {(job.dataset, job.method): job for job in reversed(jobs)}
    jobs = sorted(
        (job for job in jobs if first[job.dataset, job.method] is job),
        key=lambda job: view.datasets[job.dataset].simulated,
    )
    datasets = [job.dataset for job in jobs]
    return [
        StudyTable(job.dataset, job.method if datasets.count(job.dataset) > 1 else "", view.results.table(job, table))
        for job in jobs
    ]

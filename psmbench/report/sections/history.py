"""Each method's count over the commits at which the suite was run into this folder."""

import pandas as pd
from matplotlib.axes import Axes

from psmbench.harness.results.history import Entry, read_history
from psmbench.report.blocks import Block, Figure, Section, Table, percent
from psmbench.report.style import add_legend, new_figure, pages, whole_ticks
from psmbench.report.view import NOUNS, View

_MOST_DRAWN, _MOST_LISTED = 30, 10


def section(view: View) -> Section | None:
    entries = [entry for entry in read_history(view.results.folder) if entry.suite == view.results.suite.name]
    counts = _comparable_counts(view, entries)
    if counts.empty or counts["run"].nunique() < 2:
        return None
    drawn = counts[counts["run"] > len(entries) - _MOST_DRAWN]
    plots = [
        (dataset, level, rows)
        for dataset in view.datasets
        for level in ("peptide", "protein")
        if len(rows := drawn[(drawn["dataset"] == dataset) & (drawn["level"] == level)])
    ]
    blocks: list[Block] = []
    for page in pages(plots):
        panels = [view.panel(dataset, f"q ≤ {percent(view.datasets[dataset].counted_at[0])}") for dataset, _, _ in page]
        figure, axes = new_figure(panels, "Commit", columns=2, height=2.3)
        for axis, (_, level, rows) in zip(axes, page, strict=True):
            _draw(view, axis, rows, entries)
            axis.set_ylabel(f"Accepted {NOUNS[level]}")
        add_legend(figure)
        caption = (
            "Counts at each commit, in the order of the runs: means over seeds, with bars from the least to the "
            "greatest. A + marks uncommitted changes, a cross a fallback or a waived premise, and a gap a run with no "
            "result on the present data and search settings."
        )
        blocks.append(Figure("history", caption, figure))
    return Section("History", [*blocks, _table(counts, entries)])


def _comparable_counts(view: View, entries: list[Entry]) -> pd.DataFrame:
    """Those of the present methods, on the data and settings that each dataset last had."""
    counts = pd.DataFrame(
        {"run": run, **count.model_dump(), "dataset": dataset, "method": method}
        for run, entry in enumerate(entries, 1)
        for count in entry.counts
        if (dataset := view.names.dataset(count.dataset)) in view.datasets
        and (method := view.names.method(count.method)) in view.styles
    )
    return counts[counts["basis"] == counts.groupby("dataset")["basis"].transform("last")] if len(counts) else counts


def _draw(view: View, axis: Axes, rows: pd.DataFrame, entries: list[Entry]) -> None:
    runs = range(rows["run"].min(), len(entries) + 1)
    for method in (method for method in view.styles if method in set(rows["method"])):
        own = rows[rows["method"] == method]
        spread = own.groupby("run")["accepted"].agg(["mean", "min", "max"]).reindex(runs)
        (line,) = axis.plot(runs, spread["mean"], **view.style(method, marker="o", markersize=2.5))
        axis.vlines(runs, spread["min"], spread["max"], color=line.get_color(), linewidth=0.6)
        unsound = spread.loc[own.loc[~own["is_sound"], "run"].unique(), "mean"]
        axis.plot(unsound.index, unsound, "x", color=line.get_color(), markersize=6)
    whole_ticks(axis.yaxis)
    axis.set_xticks(runs, [entries[run - 1].commit.short for run in runs], rotation=90)


def _table(counts: pd.DataFrame, entries: list[Entry]) -> Table:
    commits = pd.DataFrame({"run": run, **entry.commit.model_dump()} for run, entry in enumerate(entries, 1))
    shown = [(entry.commit.short, entry.commit.subject) for entry in entries[-_MOST_LISTED:]]
    data = commits.rename(columns={"sha": "commit"}).merge(counts.drop(columns="basis"), on="run")
    caption = "The latest commits that were run, oldest first. The TSV file has every count of every run."
    return Table("history", caption, pd.DataFrame(shown, columns=["Commit", "Subject"]), data=data)

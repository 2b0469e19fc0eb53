"""Parent-protein conformance on gel slices."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from psmbench.evaluation.agreement import BOOTSTRAP_DRAWS
from psmbench.evaluation.measures.conformance import SLICE_PEPTIDES, SUBSETS, TRENDS
from psmbench.evaluation.options import EvaluationOptions
from psmbench.report.blocks import Block, Cite, Figure, Paragraph, Section, Table, percent
from psmbench.report.pieces import metrics_table
from psmbench.report.style import GUIDE, Panel, new_figure, pages
from psmbench.report.view import View

_SCORES = {
    "Peptides": ("slice_peptides", "{:,.0f}"),
    "Conforming": ("conforming_peptides", "{:,.0f}"),
    "Conformance (%)": ("conformance", "{:.1f}"),
    "Of decoys (%)": ("decoy_conformance", "{:.1f}"),
}
_OVER = {"parameters": "Parameter sets that found it", "screen": "Ion screen", "scorer": "Score"}
_BY = {"log_abundance": "log₁₀ molecules per cell", "distance": "Distance from the threshold"}


def section(view: View) -> Section | None:
    if view.table(SLICE_PEPTIDES).empty:
        return None
    options = EvaluationOptions.parse(view.results.suite.evaluation)
    text = Paragraph(
        "A search does not know which gel slice a run came from, so a right match should come from a protein of that "
        "slice's mass and a wrong one only by chance ", Cite("lin-2014"), f". Matches are taken at a PSM FDR of "
        f"{percent(options.conformance_q)}, without missed cleavages or peptides of several proteins, and counted once "
        f"per run. Each slice's range is widened by {percent(options.gel_margin)}.",
        " A list of accepted peptides has no threshold to set, and goes through the other filters." * bool(view.lists),
    )  # fmt: skip
    blocks: list[Block | None] = [text, metrics_table(view, "conformance", "Conformance of each search.", _SCORES)]
    for label, subsets in view.by_dataset(SUBSETS).items():
        groups = [rows for _, rows in subsets.groupby(["over", "within"], sort=False)]
        blocks += [
            *(_subsets_figure(view, label, page) for page in pages(groups)),
            _subsets_table(view, label, subsets),
        ]
    for label, trends in view.by_dataset(TRENDS).items():
        blocks += [_trends_figure(view, label, trends), _trends_table(view, label, trends)]
    return Section("Parent-protein conformance", blocks)


def _panel(view: View, label: str, detail: str) -> Panel:
    return Panel(detail, view.datasets[label].simulated)


def _draw_bars(axis: Axes, names: pd.Series, conformance: pd.Series, sizes: pd.Series) -> None:
    axis.bar(np.arange(len(names)), conformance.fillna(0), 0.7, color="#c8c8c8")
    for place, size in enumerate(sizes):
        axis.text(place, 3, f"{size:,}", ha="center", va="bottom", fontsize=5.5)
    axis.set_xticks(range(len(names)), names.str.replace(" only", "\nonly"), fontsize=6)
    axis.set_ylim(0, 102)


def _subsets_figure(view: View, label: str, groups: list[pd.DataFrame]) -> Figure:
    panels = [_panel(view, label, rows["within"].iloc[0]) for rows in groups]
    drawing, axes = new_figure(panels, "", "Conformance (%)", height=1.75)
    for axis, rows in zip(axes, groups, strict=True):
        parts = rows[rows["subset"] != "union"]
        _draw_bars(axis, parts["subset"], parts["conformance"], parts["peptides"])
        axis.vlines(np.arange(len(parts)), parts["low"], parts["high"], color="black", linewidth=1)
        axis.axhline(rows["conformance"].iloc[-1], **GUIDE)
        axis.set_xlabel(_OVER[rows["over"].iloc[0]])
    caption = (
        f"Conformance on {view.datasets[label].name} by which searches found a peptide, with the number of peptides in "
        "each bar. The dashed line is the union's. Black lines span the 1st to 99th percentile of samples of the same "
        "size from the union, so a bar that ends below its line is worse than chance allows."
    )
    return Figure("conformance-subsets", caption, drawing, is_pooled=True)


def _subsets_table(view: View, label: str, subsets: pd.DataFrame) -> Table:
    headings = {"subset": "Found by", "peptides": "Peptides", "conformance": "Conformance (%)", "p": "p"}
    frame = subsets.rename(columns=headings | {"log_abundance": "Median log abundance"})
    frame = frame[[*headings.values(), "Median log abundance"]].assign(
        Comparison=subsets["within"] + ": by " + subsets["over"].replace({"screen": "ion screen", "scorer": "score"})
    )
    dataset = view.datasets[label]
    caption = (
        f"Unions and intersections on {dataset.name}{' (simulated)' * dataset.simulated}, for the first seed. p is "
        f"one-sided, from {BOOTSTRAP_DRAWS:,} bootstrap samples of the union."
    )
    formats = {"Conformance (%)": "{:.1f}", "p": "{:.4f}", "Median log abundance": "{:.2f}"}
    return Table(
        "conformance-subsets", caption, frame, formats, "Comparison", data=subsets.assign(simulated=dataset.simulated)
    )


def _trends_figure(view: View, label: str, trends: pd.DataFrame) -> Figure:
    groups = dict(iter(trends.sort_values("by", ascending=False, kind="stable").groupby(["by", "scorer"], sort=False)))
    panels = [_panel(view, label, scorer) for _, scorer in groups]
    drawing, axes = new_figure(
        panels, "", "Conformance (%)", columns=min(max(trends["scorer"].nunique(), 2), 3), height=1.7
    )
    for axis, ((by, _), rows) in zip(axes, groups.items(), strict=True):
        _draw_bars(axis, rows["bin"], rows["conformance"], rows["conforming"] + rows["nonconforming"])
        axis.set_xlabel(_BY[by])
    caption = (
        f"Conformance on {view.datasets[label].name} by the parent's abundance and by the match's distance above the "
        "threshold, where one unit makes a decoy of that score ten times rarer."
    )
    return Figure("conformance-trends", caption, drawing, is_pooled=True)


def _trends_table(view: View, label: str, trends: pd.DataFrame) -> Table:
    by = trends["by"].replace({"log_abundance": "log abundance"})
    frame = (
        trends[["bin", "conforming", "nonconforming", "conformance"]]
        .set_axis(["Bin", "Conforming", "Not conforming", "Conformance (%)"], axis=1)
        .assign(Trend=trends["scorer"] + " by " + by + ": chi-square p = " + trends["p"].map("{:.2g}".format))
    )
    dataset = view.datasets[label]
    caption = f"Conformance within {dataset.name}{' (simulated)' * dataset.simulated}, over all searches of each score."
    data = trends.assign(simulated=dataset.simulated)
    return Table("conformance-trends", caption, frame, {"Conformance (%)": "{:.1f}"}, "Trend", data=data)

"""Identifications against the q-value threshold."""

from dataclasses import dataclass
from typing import Any

from psmbench.harness.results.records import CONTROLS, LEVELS
from psmbench.report.blocks import Figure, Section, listed
from psmbench.report.pieces import count_range
from psmbench.report.style import DASHES, GUIDE, Panel, add_legend, draw_over_seeds, new_figure, pages, whole_ticks
from psmbench.report.view import NOUNS, View


@dataclass(frozen=True)
class _Plot:
    panel: Panel
    level: str
    lines: list[tuple[str, str, dict[str, Any]]]  # dataset, method, style


def section(view: View) -> Section | None:
    by_level = [_plots(view, level) for level in LEVELS]
    # A selection must not change the figures' names, since a layout goes by them.
    filled = [len(_plots(view.whole, level)) for level in LEVELS]
    named = dict(zip((f"curves-{level}" for level in LEVELS), by_level, strict=True))
    if max(filled) == 1 < sum(filled):
        named = {"curves": [plot for plots in by_level for plot in plots]}
    figures = [_figure(view, name, page) for name, plots in named.items() for page in pages(plots)]
    return Section("Identifications", figures) if figures else None


def _plots(view: View, level: str) -> list[_Plot]:
    """A panel for each dataset; but searches of one dataset that only one method ranks share a panel."""
    plots: list[_Plot] = []
    searches: dict[tuple[str, str, str], list[str]] = {}
    for label, dataset in view.datasets.items():
        methods = view.methods(label, level)
        if len(methods) == 1:
            searches.setdefault((dataset.source, methods[0], (dataset.search or {}).get("score", "")), []).append(label)
        elif methods:
            plots.append(_Plot(view.panel(label), level, [(label, method, view.style(method)) for method in methods]))
    for (_, method, score), labels in searches.items():
        first = view.datasets[labels[0]]
        if len(labels) == 1:
            plots.append(_Plot(view.panel(first.label), level, [(first.label, method, view.style(method))]))
        elif len(labels) <= len(DASHES):
            lines = [
                (
                    label,
                    method,
                    view.style(method, linestyle=dash, gid=label.removeprefix(first.name).lstrip("/") or "default"),
                )
                for label, dash in zip(labels, DASHES, strict=False)
            ]
            plots.append(_Plot(Panel(f"{first.name}: {score or method}", first.simulated), level, lines))
        else:
            lines = [(label, method, view.style(method, linewidth=0.6)) for label in labels]
            plots.append(_Plot(Panel(f"{first.name}: {len(labels)} {score} searches", first.simulated), level, lines))
    return plots


def _figure(view: View, name: str, plots: list[_Plot]) -> Figure:
    drawing, axes = new_figure([plot.panel for plot in plots], "q-value threshold", height=2.1)
    for axis, plot in zip(axes, plots, strict=True):
        for dataset, method, style in plot.lines:
            draw_over_seeds(axis, view.curve(dataset, method, plot.level), "q", "accepted", **style)
        if searches := [line for line in axis.lines if line.get_gid()]:
            axis.legend(searches, [str(line.get_gid()) for line in searches], loc="lower right", fontsize=5.5)
        whole_ticks(axis.yaxis)
        axis.axvline(view.datasets[plot.lines[0][0]].read_at_q, **GUIDE)
        axis.set(
            xlim=(0, 0.1),
            ylim=count_range(view, [line[:2] for line in plot.lines], plot.level),
            ylabel=f"Accepted {NOUNS[plot.level]}",
        )
    add_legend(drawing)
    levels = list(dict.fromkeys(plot.level for plot in plots))
    caption = (
        f"Target {listed([NOUNS[level] for level in levels])} accepted at each q-value threshold. Lines are means over "
        "seeds and bands their range. The vertical line is where the leaderboard reads them. Count axes need not "
        "start at zero."
    )
    if any(view.job(dataset, method).name in CONTROLS for plot in plots for dataset, method, _ in plot.lines):
        caption += " Controls may be off the scale."
    return Figure(name, caption, drawing)

"""Which differences between methods are more than noise."""

import pandas as pd
from matplotlib.axes import Axes

from psmbench.evaluation.measures.differences import COMPARISONS
from psmbench.evaluation.uncertainty import ALIKE, UNDECIDED
from psmbench.report.blocks import Block, Figure, Paragraph, Section, Table
from psmbench.report.style import GUIDE, new_figure, pages, shortened, whole_ticks
from psmbench.report.view import NOUNS, View

_MOST_NAMED = 4


def section(view: View) -> Section | None:
    plots = [
        (label, level)
        for level in ("peptide", "protein")
        for label in view.by_dataset(COMPARISONS, level=level)
        if len(view.contenders(label, level)) > 1
    ]
    if not plots:
        return None
    figures = [_figure(view, page) for page in pages(plots, 8)]
    table = _table(view, plots)
    text = Paragraph(
        "Counts move with the seed, and would move more with another experiment. Each interval here allows for both: "
        "the variance over seeds, and a bootstrap over peptides that is paired between the two methods. ",
        figures[0], " measures every method from the leader, and ", table, " says how many methods each one beats. "
        "Intervals are not widened for the number of comparisons. Controls and rejected methods are left out.",
    )  # fmt: skip
    blocks: list[Block] = [text, *figures, table]
    return Section("Differences and noise", blocks)


def _figure(view: View, plots: list[tuple[str, str]]) -> Figure:
    most = max(len(view.contenders(*plot)) for plot in plots)
    drawing, axes = new_figure([view.panel(label) for label, _ in plots], columns=2, height=0.75 + 0.13 * most)
    for axis, (label, level) in zip(axes, plots, strict=True):
        _draw(view, axis, label, level)
    caption = "Difference from the leading method, with its paired 95% interval. An open circle's includes zero."
    return Figure("differences", caption, drawing)


def _draw(view: View, axis: Axes, dataset: str, level: str) -> None:
    methods = view.contenders(dataset, level)
    axis.plot(0, 0, "D", color=view.style(methods[0])["color"])
    for place, method in enumerate(methods):
        if found := view.comparison(dataset, method, methods[0], level):
            colour = view.style(method)["color"]
            axis.plot([found["low"], found["high"]], [place, place], color=colour)
            axis.plot(
                found["difference"], place, "o", color=colour, mfc="white" if found["call"] == "noise" else colour
            )
    whole_ticks(axis.xaxis)
    axis.axvline(0, **GUIDE)
    axis.set_yticks(range(len(methods)), [shortened(method, 28) for method in methods])
    axis.set(ylim=(len(methods) - 0.5, -0.5), xlabel=f"Difference in {NOUNS[level]}")


def _named(methods: list[str]) -> str:
    return ", ".join(methods) if len(methods) <= _MOST_NAMED else f"{len(methods)} methods"


def _table(view: View, plots: list[tuple[str, str]]) -> Table:
    rows = []
    for label, level in plots:
        methods = view.contenders(label, level)
        for method in methods:
            found = {other: view.comparison(label, method, other, level) for other in methods}
            calls = {other: row["verdict"] for other, row in found.items() if row}
            rows.append(
                {"Dataset": f"{view.marked(label)}, {NOUNS[level]}", "Method": method}
                | {"Beats": [*calls.values()].count("more"), "Loses to": [*calls.values()].count("fewer")}
                | {"About the same as": _named([other for other, call in calls.items() if call == ALIKE])}
                | {"Too little to tell from": _named([other for other, call in calls.items() if call in UNDECIDED])}
            )
    pairs = view.table(COMPARISONS).query("dataset == against_dataset").drop(columns=["against_dataset", "setting"])
    data = pairs.assign(simulated=[view.datasets[label].simulated for label in pairs["dataset"]])
    caption = "Each method against the others on the same data. The TSV file has every pair with its interval."
    return Table("differences", caption, pd.DataFrame(rows), group="Dataset", data=data)

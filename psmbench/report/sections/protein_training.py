"""How training bears on the counts: the level trained at, and scoring what was trained on."""

from psmbench.harness.results.records import LEVELS
from psmbench.report.blocks import Block, Cite, Figure, Paragraph, Section
from psmbench.report.pieces import contrast_table, count_range
from psmbench.report.style import add_legend, draw_over_seeds, new_figure, pages, whole_ticks
from psmbench.report.view import NOUNS, View


def section(view: View) -> Section | None:
    trained = {label: methods for label in view.datasets if len(methods := trained_levels(view, label)) > 1}
    blocks: list[Block] = [_figure(view, {label: trained[label] for label in page}) for page in pages(list(trained), 4)]
    for level in ("protein", "peptide"):
        caption = f"Change in {NOUNS[level]} when a method scores the data that it was trained on."
        if table := contrast_table(view, "cross_fit", f"training-against-held-out-{level}", caption, level):
            blocks.append(table)
    text = Paragraph(
        "A model can be trained to rank PSMs, peptides or proteins, and be counted at any of the three; and it can be "
        "counted on its training data or on data held out ", Cite("spivak-2012-barista"), ".",
    )  # fmt: skip
    return Section("Training", [text, *blocks]) if blocks else None


def trained_levels(view: View, dataset: str) -> dict[str, str]:
    """By level, the first cross-fitted method that was trained at it and is counted at all three."""
    methods: dict[str, str] = {}
    for method in view.methods(dataset, "protein"):
        job = view.job(dataset, method)
        if set(job.levels) == set(LEVELS) and job.params.get("level") in LEVELS and job.params.get("cross_fit"):
            methods.setdefault(job.params["level"], method)
    return methods


def _figure(view: View, trained: dict[str, dict[str, str]]) -> Figure:
    plots = [(label, level) for label in trained for level in reversed(LEVELS)]
    drawing, axes = new_figure([view.panel(label) for label, _ in plots], "q-value threshold", height=1.7)
    for axis, (label, level) in zip(axes, plots, strict=True):
        for training, method in trained[label].items():
            style = view.style(method, label=f"{method}: trained on {NOUNS[training]}")
            draw_over_seeds(axis, view.curve(label, method, level), "q", "accepted", **style)
        limits = count_range(view, [(label, method) for method in trained[label].values()], level)
        whole_ticks(axis.yaxis)
        axis.set(xlim=(0, 0.1), ylim=limits, ylabel=f"Accepted {NOUNS[level]}")
    add_legend(drawing)
    return Figure("training-levels", "Held-out counts at each level (columns), by the level of training.", drawing)

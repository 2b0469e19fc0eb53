"""Searches with some ion types switched off or reweighted."""

from psmbench.evaluation.measures.differences import COMPARISONS
from psmbench.report.blocks import Cite, Figure, Paragraph, Section
from psmbench.report.pieces import contrast_table, count_range
from psmbench.report.style import DASHES, add_legend, draw_over_seeds, new_figure, pages, whole_ticks
from psmbench.report.view import View

_SETTING = "search.peak_heights"


def section(view: View) -> Section | None:
    table = contrast_table(view, _SETTING, "peak-models", "Change in peptides when the search's peak heights change.")
    if table is None:
        return None
    pairs = view.table(COMPARISONS, setting=_SETTING, level="peptide")
    figures = [_figure(view, page) for page in pages(list(pairs["against_dataset"].unique()))]
    text = Paragraph(
        "If a ranker learns that an ion type says little, the search may do better without it, and which types matter "
        "depends on the fragmentation ", Cite("spivak-2012-xcorr"), ".",
    )  # fmt: skip
    return Section("Theoretical peaks", [text, *figures, table])


def _figure(view: View, originals: list[str]) -> Figure:
    drawing, axes = new_figure(view.panels(originals), "q-value threshold", "Accepted peptides", height=2.2)
    dashes: dict[str, object] = {}
    for axis, original in zip(axes, originals, strict=True):
        changed = view.table(COMPARISONS, setting=_SETTING, level="peptide", against_dataset=original)
        extended = view.table(COMPARISONS, setting="features", level="peptide", dataset=original)
        methods = [*changed["method"].unique(), *extended["method"][extended["against"].isin(changed["method"])]]
        for method in methods:
            draw_over_seeds(axis, view.curve(original, method, "peptide"), "q", "accepted", **view.style(method))
        for label, method in zip(changed["dataset"], changed["method"], strict=True):
            heights = (view.datasets[label].search or {})["peak_heights"]
            change = ", ".join(f"{ion} {height:g}" if height else f"no {ion}" for ion, height in heights.items())
            dash = dashes.setdefault(change, DASHES[1 + len(dashes) % (len(DASHES) - 1)])
            style = view.style(method, linestyle=dash, label=f"{method}; {change}")
            draw_over_seeds(axis, view.curve(label, method, "peptide"), "q", "accepted", **style)
        drawn = [*((original, method) for method in methods), *zip(changed["dataset"], changed["method"], strict=True)]
        whole_ticks(axis.yaxis)
        axis.set(xlim=(0, 0.1), ylim=count_range(view, drawn, "peptide"))
    add_legend(drawing)
    caption = "Peptides from the original search (solid) and from searches with other theoretical peaks (broken)."
    return Figure("peak-models", caption, drawing)

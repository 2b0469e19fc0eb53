"""Agreement between replicate runs."""

from psmbench.evaluation.measures.replicates import REPLICATED, TIME_DIFFERENCES
from psmbench.report.blocks import Cite, Figure, Paragraph, Section
from psmbench.report.pieces import draw_methods, metrics_table
from psmbench.report.style import GUIDE, add_legend, new_figure, pages, use_log_x, whole_ticks
from psmbench.report.view import View


def section(view: View) -> Section | None:
    found = view.by_dataset(REPLICATED)
    groups = [(label, group) for label, rows in found.items() for group in rows["group"].unique()]
    if not groups:
        return None
    columns = {
        "In two or more runs": ("replicated_peptides", "{:,.0f}"),
        "Minutes apart": ("replicate_minutes_apart", "{:.2f}"),
    }
    caption = "Peptides accepted in two or more replicates, and the mean difference of their retention times."
    text = Paragraph(
        "A wrong match seldom recurs in another run, and seldom at the same retention time ", Cite("spivak-2012-xcorr"),
        ". Each run gets its own q-values here, from one model trained on all runs.",
    )  # fmt: skip
    figures = [_figure(view, page) for page in pages(groups, 4)]
    return Section("Replicates", [text, *figures, metrics_table(view, "replicates", caption, columns)])


def _figure(view: View, groups: list[tuple[str, str]]) -> Figure:
    drawing, axes = new_figure([view.panel(*group) for group in groups for _ in range(2)], columns=2)
    for counts, times, (label, group) in zip(axes[::2], axes[1::2], groups, strict=True):
        draw_methods(view, counts, view.table(REPLICATED, dataset=label, group=group), "q", "peptides")
        whole_ticks(counts.yaxis)
        counts.set(xlim=(0, 0.1), ylim=(0, None), xlabel="q-value threshold", ylabel="Peptides in two or more runs")
        rows = view.table(TIME_DIFFERENCES, dataset=label, group=group)
        if len(rows):
            draw_methods(view, times, rows, "rank", "minutes")
            times.axhline(rows["chance"].mean(), **GUIDE)
            use_log_x(times)
        else:
            times.text(0.5, 0.5, "no retention times to compare", ha="center", transform=times.transAxes)
        times.set(ylim=(0, None), xlabel="Top peptides of each run", ylabel="Retention time apart (min)")
    add_legend(drawing)
    caption = (
        "Left: peptides accepted in at least two replicates. Right: the mean difference in a peptide's retention time "
        "between the runs that have it near the top of their list. The dashed line is that of unrelated peptides."
    )
    return Figure("replicates", caption, drawing)

"""Total and known peptides along a dilution series."""

import pandas as pd

from psmbench.evaluation.measures.dilution import DILUTION, read_at
from psmbench.report.blocks import Block, Cite, Figure, Paragraph, Section, Table, percent
from psmbench.report.pieces import draw_methods
from psmbench.report.style import add_legend, new_figure, use_log_x, whole_ticks
from psmbench.report.view import View

_KINDS = {"total": "All peptides", "known": "Spiked peptides"}


def section(view: View) -> Section | None:
    blocks: list[Block] = []
    for label, rows in view.by_dataset(DILUTION).items():
        read = read_at(rows, view.datasets[label].read_at_q)
        blocks += [_figure(view, label, rows.dropna(subset="q"), read), _table(view, label, read)]
    text = Paragraph(
        "Peptides of the spiked proteins are known to be there, so their number measures sensitivity as the proteins "
        "are diluted ", Cite("spivak-2012-xcorr"), ". Each run gets its own q-values.",
        " A list of accepted peptides is counted whole, by distinct sequences, at an unknown error." * bool(view.lists),
    )  # fmt: skip
    return Section("Dilution series", [text, *blocks]) if blocks else None


def _threshold(read: pd.DataFrame) -> str:
    return " or ".join(dict.fromkeys("as listed" if pd.isna(q) else f"q ≤ {percent(q)}" for q in read["q"]))


def _figure(view: View, label: str, rows: pd.DataFrame, read: pd.DataFrame) -> Figure:
    amounts = sorted(read["fmol"].unique(), reverse=True)
    examples = list(dict.fromkeys([amounts[0], amounts[(len(amounts) - 1) // 2]])) if len(rows) else []
    details = [_threshold(read), *(f"{fmol:.3g} fmol" for fmol in examples)]
    panels = [view.panel(label, detail) for _ in _KINDS for detail in details]
    drawing, axes = new_figure(panels, columns=max(len(details), 2))
    for row, (column, title) in enumerate(_KINDS.items()):
        series, *curves = axes[row * len(details) : (row + 1) * len(details)]
        draw_methods(view, series, read, "fmol", column, marker="o", markersize=2.5)
        series.set(xlabel="Each spiked protein (fmol)", ylabel=title, ylim=(0, None))
        if amounts[-1] > 0:
            use_log_x(series)
        for axis, fmol in zip(curves, examples, strict=True):
            draw_methods(view, axis, rows[rows["fmol"] == fmol], "q", column)
            axis.set(xlabel="q-value threshold", ylabel=title, xlim=(0, 0.1), ylim=(0, None))
    whole_ticks(*(axis.yaxis for axis in axes))
    add_legend(drawing)
    caption = "All peptides (top) and those of the spiked proteins (bottom): along the series, and within single mixes."
    if not examples:
        caption = "All peptides (left) and those of the spiked proteins (right), along the series."
    return Figure(f"dilution-{view.names.label_of(label)}", caption, drawing)


def _table(view: View, label: str, read: pd.DataFrame) -> Table:
    parts = []
    for column, title in _KINDS.items():
        counts = read.pivot_table(index="method", columns="fmol", values=column, sort=False)
        counts = counts.sort_index(axis=1, ascending=False).rename(columns="{:.4g} fmol".format)
        parts.append(counts.rename_axis("Method").reset_index().assign(Count=f"{title}, {view.marked(label)}"))
    caption = f"Peptides accepted in each mix ({_threshold(read)}), as means over runs and seeds."
    return Table(f"dilution-{view.names.label_of(label)}", caption, pd.concat(parts), group="Count")

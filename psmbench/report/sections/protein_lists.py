"""What is in the protein lists: their overlap, outside support, and proteins of one peptide."""

import pandas as pd

from psmbench.evaluation.measures.protein_lists import ACCEPTED, GOLD_STANDARD, OVERLAPS
from psmbench.report.blocks import Block, Cite, Figure, Paragraph, Section, Table
from psmbench.report.pieces import draw_methods, metrics_table
from psmbench.report.style import DASHES, GREY, add_legend, draw_over_seeds, new_figure, pages, whole_ticks
from psmbench.report.view import View

_ONE_HIT = {
    "One-hit groups": ("one_hit_proteins", "{:,.0f}"),
    "Share (%)": ("one_hit_percent", "{:.1f}"),
    "Their length": ("one_hit_length", "{:,.0f}"),
    "Others' length": ("multi_hit_length", "{:,.0f}"),
    "Gold standard": ("gold_proteins", "{:,.0f}"),
}


def section(view: View) -> Section | None:
    if view.table(ACCEPTED).empty:
        return None
    text = Paragraph(
        "Protein lists can be checked against each other, and against a gold standard from other assays ",
        Cite("spivak-2012-barista"), ": the proteins of more than average abundance, or else those known to be there. "
        "A one-hit group has at most one peptide that its own method takes as support.",
    )  # fmt: skip
    blocks: list[Block] = [text]
    overlaps = {label: _with_first(rows) for label, rows in view.by_dataset(OVERLAPS).items()}
    blocks += [_overlap_figure(view, {label: overlaps[label] for label in page}) for page in pages(list(overlaps))]
    blocks += [_overlap_table(view, overlaps)] if overlaps else []
    blocks += [_gold_figure(view, page) for page in pages(list(view.by_dataset(GOLD_STANDARD)))]
    caption = "One-hit groups among the accepted, mean lengths in residues, and accepted groups in the gold standard."
    return Section("Protein lists", [*blocks, metrics_table(view, "one-hit-proteins", caption, _ONE_HIT)])


def _with_first(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["method"] == rows["method"].iloc[0]]


def _overlap_figure(view: View, overlaps: dict[str, pd.DataFrame]) -> Figure:
    drawing, axes = new_figure(view.panels(overlaps), "q-value threshold", "Protein groups")
    for axis, rows in zip(axes, overlaps.values(), strict=True):
        first, second = rows["method"].iloc[0], rows["against"].iloc[0]
        pair = rows[rows["against"] == second]
        for method in (first, second):
            curve = view.curve(pair["dataset"].iloc[0], method, "protein")
            draw_over_seeds(axis, curve[curve["seed"] == curve["seed"].min()], "q", "accepted", **view.style(method))
        axis.plot(pair["q"], pair["both"], color=GREY, linestyle=DASHES[2], label="both")
        whole_ticks(axis.yaxis)
        axis.set(xlim=(0, 0.1), ylim=(0, None))
    add_legend(drawing)
    return Figure(
        "protein-overlap", "Groups of the first two protein methods, and of both, for the first seed.", drawing
    )


def _overlap_table(view: View, overlaps: dict[str, pd.DataFrame]) -> Table:
    read = pd.concat(rows[rows["q"] == view.datasets[label].read_at_q] for label, rows in overlaps.items())
    has_gold = read["dataset"].isin(view.by_dataset(GOLD_STANDARD))
    frame = pd.DataFrame(
        {"Dataset": read["dataset"].map(view.marked), "A": read["method"], "B": read["against"], "Both": read["both"]}
    )
    for letter, side in (("A", "first"), ("B", "second")):
        frame[f"{letter} only"] = read[f"{side}_only"]
        frame[f"{letter} only, gold (%)"] = (100 * read[f"{side}_only_gold"] / read[f"{side}_only"]).where(has_gold)
    caption = (
        "Accepted groups that two methods share or have alone, and how much of the latter is in the gold standard."
    )
    return Table("protein-overlap", caption, frame, group="Dataset")


def _gold_figure(view: View, labels: list[str]) -> Figure:
    drawing, axes = new_figure(view.panels(labels), "Top target groups", "In the gold standard")
    for axis, label in zip(axes, labels, strict=True):
        depth = max(view.curve(label, method, "protein")["accepted"].max() for method in view.methods(label, "protein"))
        rows = view.table(GOLD_STANDARD, dataset=label)
        draw_methods(view, axis, rows[rows["rank"] <= max(1.5 * depth, 100)], "rank", "confirmed")
        whole_ticks(axis.xaxis, axis.yaxis)
        axis.set(xlim=(0, None), ylim=(0, None))
    add_legend(drawing)
    return Figure(
        "gold-standard", "Groups in the gold standard, down each method's list. No decoy plays a part.", drawing
    )

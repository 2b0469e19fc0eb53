"""Matches that an accurate precursor mass confirms."""

import pandas as pd

from psmbench.evaluation.measures.mass_accuracy import CONFIRMED
from psmbench.evaluation.options import EvaluationOptions
from psmbench.report.blocks import Cite, Figure, Paragraph, Section
from psmbench.report.pieces import draw_methods, metrics_table
from psmbench.report.style import GUIDE, add_legend, new_figure, pages, use_log_x
from psmbench.report.view import View


def section(view: View) -> Section | None:
    found = view.by_dataset(CONFIRMED)
    if not found:
        return None
    first_searches = {view.datasets[label].source: label for label in reversed(found)}.values()
    labels = [label for label in found if label in first_searches]
    ppm = EvaluationOptions.parse(view.results.suite.evaluation).precursor_ppm
    text = Paragraph(
        "Where precursors were measured more finely than they were searched, a right match has nearly the measured "
        "mass and a wrong one need not ", Cite("spivak-2012-xcorr"), f". A match is confirmed within {ppm:g} ppm "
        "of one of its first three isotope peaks. This is no independent check of a method that has the mass error "
        "among its features.",
    )  # fmt: skip
    figures = [_figure(view, {label: found[label] for label in page}) for page in pages(labels)]
    caption = "Accepted PSMs that the precursor mass confirms."
    table = metrics_table(view, "mass-accuracy", caption, {"Confirmed (%)": ("mass_confirmed_percent", "{:.1f}")})
    return Section("Precursor mass", [text, *figures, table])


def _figure(view: View, found: dict[str, pd.DataFrame]) -> Figure:
    drawing, axes = new_figure(view.panels(found), "Top target PSMs", "Confirmed (%)")
    for axis, rows in zip(axes, found.values(), strict=True):
        draw_methods(view, axis, rows.assign(share=100 * rows["share"]), "rank", "share")
        axis.axhline(100 * rows["chance"].iloc[0], **GUIDE)
        axis.set_ylim(0, 102)
        use_log_x(axis)
    add_legend(drawing)
    caption = (
        "The share confirmed, down each method's list. The dashed line is the share among the first method's decoys."
    )
    return Figure("mass-accuracy", caption, drawing)

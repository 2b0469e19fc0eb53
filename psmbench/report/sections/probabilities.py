"""Fitted mixtures, and whether their probabilities are right."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from psmbench.evaluation.measures.probabilities import CALIBRATION, CORRECT_AT_ERROR, MIXTURES, PREDICTED_RATES
from psmbench.report.blocks import Block, Cite, Figure, Paragraph, Section
from psmbench.report.pieces import draw_methods, metrics_table
from psmbench.report.style import COLOURS, DASHES, GUIDE, add_legend, new_figure, pages
from psmbench.report.view import View

_GAPS = {"Over the range": ("calibration_gap", "{:.3f}"), "Over deciles": ("decile_gap", "{:.3f}")}


def section(view: View) -> Section | None:
    mixtures = [
        (label, rows)
        for label, found in view.by_dataset(MIXTURES).items()
        for _, rows in _commonest_charges(_first(found)).groupby("charge")
    ]
    blocks: list[Block | None] = [_mixtures_figure(view, page) for page in pages(mixtures)]
    calibrated = list(view.by_dataset(CALIBRATION))
    blocks += [_rates_figure(view, page) for page in pages(calibrated, 4)]
    if calibrated:
        caption = (
            "Mean distance between computed and actual probability: over the tenths of the range from 0 to 1, and over "
            "deciles of the matches, most of which lie near 0 or 1."
        )
        blocks.append(metrics_table(view, "calibration", caption, _GAPS))
    text = Paragraph(
        "A mixture model gives each match a probability, and from those predicts sensitivity and error without decoys ",
        Cite("keller-2002"), ". A match is taken as correct by the known truth or, in a database that is nearly all "
        "entrapment, if it is to any other protein.",
    )  # fmt: skip
    return Section("Probabilities", [text, *blocks]) if blocks else None


def sensitivities(view: View, dataset: str) -> tuple[pd.DataFrame, float]:
    """`correct_at_error` with a `sensitivity`, and its denominator: the most correct matches that any method has."""
    total = pd.Series(
        [view.metric(dataset, method, "correct_winners") for method in view.methods(dataset, "psm")]
    ).max()
    rows = view.table(CORRECT_AT_ERROR, dataset=dataset)
    return rows.assign(sensitivity=rows["correct"] / total), total


def _first(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["job"] == rows["job"].iloc[0]]


def _commonest_charges(bins: pd.DataFrame) -> pd.DataFrame:
    return bins[bins["charge"].isin(bins.groupby("charge")["targets"].sum().nlargest(2).index)]


def _mixtures_figure(view: View, mixtures: list[tuple[str, pd.DataFrame]]) -> Figure:
    panels = [view.panel(label, f"{rows['charge'].iloc[0]}+") for label, rows in mixtures]
    drawing, axes = new_figure(panels, "Discriminant", "Target matches")
    for axis, (_, rows) in zip(axes, mixtures, strict=True):
        x = rows["discriminant"]
        axis.bar(x, rows["targets"], x.diff().mean(), color="#d4d4d4")[0].set_label("all targets")
        if rows["correct"].notna().all():
            axis.step(x, rows["correct"], where="mid", color="black", linewidth=0.6, label="known to be correct")
        axis.plot(x, rows["fitted_incorrect"], color=COLOURS[3], label="fitted: wrong (gamma)")
        axis.plot(x, rows["fitted_correct"], color=COLOURS[0], label="fitted: correct (Gaussian)")
        top = 1.1 * max(rows["targets"].max(), 10)
        axis.set_yscale("function", functions=(lambda y: np.sqrt(np.maximum(y, 0)), np.square))
        axis.set_yticks(np.unique([float(f"{top * share**2:.0e}") // 1 for share in (0, 0.25, 0.5, 0.8)]))
        axis.set_ylim(0, top)
    add_legend(drawing)
    caption = (
        f"The mixtures that {mixtures[0][1]['method'].iloc[0]} fitted to the commonest charges, over the "
        "histogram of its training matches. Counts are on a square-root scale."
    )
    return Figure("mixtures", caption, drawing)


def _rates_figure(view: View, labels: list[str]) -> Figure:
    drawing, axes = new_figure([view.panel(label) for label in labels for _ in range(3)], height=2.2)
    for place, label in enumerate(labels):
        calibration, tradeoff, rates = axes[3 * place : 3 * place + 3]
        for method, rows in view.table(CALIBRATION, dataset=label).groupby("method", sort=False):
            means = rows.groupby("point")[["computed", "actual"]].mean()
            calibration.plot(means["computed"], means["actual"], **view.style(method))
        calibration.axline((0, 0), slope=1, **GUIDE)
        calibration.set(xlim=(0, 1), ylim=(0, 1.01), xlabel="Computed probability", ylabel="Actual share correct")
        _draw_tradeoff(view, tradeoff, label)
        _draw_rates(view, rates, _first(view.table(PREDICTED_RATES, dataset=label)))
    add_legend(drawing)
    caption = (
        "Left: computed against actual probability, in windows of 100 matches. Middle: sensitivity at each true error, "
        "with fixed filters as points; all methods share one denominator. Right: sensitivity and error of the first "
        "method at each minimum probability, observed (solid) and as it predicts them (dotted)."
    )
    return Figure("probabilities", caption, drawing)


def _draw_tradeoff(view: View, axis: Axes, label: str) -> None:
    rows, total = sensitivities(view, label)
    errors = {method: view.metric(label, method, "filter_error") for method in view.methods(label, "psm")}
    filters = {method: error for method, error in errors.items() if pd.notna(error)}
    draw_methods(view, axis, rows[~rows["method"].isin(filters)], "error", "sensitivity")
    for (method, error), marker in zip(filters.items(), "osD^v" * len(filters), strict=False):
        sensitivity = view.metric(label, method, "filter_correct") / total
        axis.plot(error, sensitivity, **view.style(method, linestyle="none", marker=marker))
    axis.set(xlim=(0, max([0.2, *(1.1 * error for error in filters.values())])), ylim=(0, 1.01))
    axis.set(xlabel="True error", ylabel="Sensitivity")


def _draw_rates(view: View, axis: Axes, rows: pd.DataFrame) -> None:
    colour = view.style(rows["method"].iloc[0])["color"]
    for rate in ("sensitivity", "error"):
        axis.plot(rows["minimum"], rows[rate], color=colour)
        axis.plot(rows["minimum"], rows[f"predicted_{rate}"], color=colour, linestyle=DASHES[2])
    middle = rows.fillna(0).iloc[len(rows) // 2]
    axis.text(
        0.5, min(middle["sensitivity"], middle["predicted_sensitivity"]) - 0.04, "sensitivity", ha="right", va="top"
    )
    axis.text(0.5, max(middle["error"], middle["predicted_error"]) + 0.03, "error")
    axis.set(xlim=(0, 1), ylim=(0, 1.01), xlabel="Minimum probability", ylabel="Share")

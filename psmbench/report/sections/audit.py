"""Claimed against audited error."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from psmbench.evaluation.audit import AUDITED_Q, HIGH_CONFIDENCE, LOW_CONFIDENCE, MARGIN
from psmbench.evaluation.measures.audit import ERRORS, VERDICTS
from psmbench.harness.results.records import LEVELS
from psmbench.report.audit_figure import TOP, frame_errors
from psmbench.report.blocks import Cite, Figure, Paragraph, Section, Table, percent, shown
from psmbench.report.style import add_legend, new_figure, pages
from psmbench.report.view import NOUNS, View

_ESTIMATORS = {"lower": "Lower bound", "combined": "Combined", "paired": "Paired", "true": "True"}


def section(view: View) -> Section | None:
    errors = view.table(ERRORS)
    if errors.empty:
        return None
    groups = dict(iter(errors.groupby(["dataset", "level"], sort=False)))
    # One search of each dataset is drawn; the table has them all.
    audited = [dataset for dataset in view.datasets.values() if dataset.label in set(errors["dataset"])]
    drawn = {(dataset.source, dataset.entrapment): dataset.label for dataset in reversed(audited)}
    labels = [dataset.label for dataset in audited if dataset.label in drawn.values()]
    plots = [(label, level) for label in labels for level in LEVELS if (label, level) in groups]
    figures = [_figure(view, {plot: groups[plot] for plot in page}) for page in pages(plots)]
    table = _table(view, errors)
    text = Paragraph(
        "A q-value is a claim, and ", table, " checks it against the truth where that is known, and elsewhere against "
        "entrapment proteins, which are searched as targets but are not in the sample ", Cite("fdrbench"), ". A method "
        "is invalid if the lower limit of its true error, or of the lower bound, is above the claim. It is valid if "
        "the limits of its true error, or of the paired or else the combined estimate, reach down to the claim and end "
        f"at no more than {MARGIN:g} times it. Anything else is inconclusive, as an honest method is where few are "
        f"accepted. Limits are one-sided, {percent(LOW_CONFIDENCE)} below and {percent(HIGH_CONFIDENCE)} above. Seeds "
        "that share their spectra narrow them only as far as they draw new entrapment proteins or decoys.",
    )  # fmt: skip
    return Section("Audit of the error rates", [text, *figures, table, _open_claims(view)])


def _figure(view: View, plots: dict[tuple[str, str], pd.DataFrame]) -> Figure:
    panels = [view.panel(label, NOUNS[level]) for label, level in plots]
    drawing, axes = new_figure(panels, "Claimed FDR (%)", height=2.0)
    for axis, errors in zip(axes, plots.values(), strict=True):
        _draw(view, axis, errors)
    add_legend(drawing)
    caption = (
        "Audited against claimed error. A method whose claim holds stays near or below the diagonal. With entrapment, "
        "the line is the upper estimate and the band reaches down to the lower bound. A triangle at the top marks a "
        "method that is off the scale. Both axes are square roots, which stretches the low end."
    )
    return Figure("audit", caption, drawing)


def _draw(view: View, axis: Axes, errors: pd.DataFrame) -> None:
    upper = next(name for name in reversed(_ESTIMATORS) if name in set(errors["estimator"]))
    for method, rows in errors[errors["q"] <= AUDITED_Q[-1]].groupby("method", sort=False):
        curves = 100 * rows.pivot(index="q", columns="estimator", values="error").rename(lambda q: 100 * q)
        if curves[upper].isna().all():
            continue
        colour = view.style(method)["color"]
        axis.plot(curves.index, curves[upper], **view.style(method))
        if upper != "true":
            axis.fill_between(curves.index, curves["lower"], curves[upper], color=colour, alpha=0.08, lw=0)
        if curves[upper].min() > 100 * TOP:
            axis.plot(curves[upper].idxmin(), 100 * TOP, "^", color=colour, clip_on=False)
    frame_errors(axis)
    label = "True error (%)" if upper == "true" else f"{_ESTIMATORS[upper]} estimate (%)"
    axis.set_ylabel(label)


def _table(view: View, errors: pd.DataFrame) -> Table:
    verdicts = view.table(VERDICTS).query("dataset == audited_on")
    key = ["dataset", "method", "level", "q"]
    estimates = errors.pivot(index=key, columns="estimator", values="error")
    data = verdicts.drop(columns="audited_on").join(estimates, on=key)
    loose = data[data["q"] == AUDITED_Q[1]].set_index(key[:3])["verdict"]
    rows: list[dict[str, Any]] = [
        {"Dataset": f"{view.marked(row['dataset'])}, claimed {percent(row['q'])}", "Method": row["method"]}
        | {"Level": NOUNS[row["level"]], "Accepted": view.count(row["dataset"], row["method"], row["level"])}
        | {title: 100 * row[name] for name, title in _ESTIMATORS.items() if name in estimates}
        | {"Limits": "" if pd.isna(row["low"]) else f"{shown(100 * row['low'], '{:.2f}')} to {100 * row['high']:.2f}"}
        | {"Verdict": row["verdict"], f"At {percent(AUDITED_Q[1])}": loose[row["dataset"], row["method"], row["level"]]}
        for row in data[data["is_read"]].to_dict("records")
    ]
    frame = pd.DataFrame(rows)
    caption = (
        "Error among the accepted, in percent. The limits are those of the true error where it is known, or else of "
        "the paired or the combined estimate. The last column is the verdict at a looser threshold, where there is "
        "more to go on."
    )
    formats = dict.fromkeys([*_ESTIMATORS.values(), "Limits"], "{:.2f}")
    data = data.drop(columns="is_read").assign(simulated=[view.datasets[label].simulated for label in data["dataset"]])
    return Table("audit", caption, frame, formats, "Dataset", list(frame.columns[-2:]), data)


def _open_claims(view: View) -> Table | None:
    verdicts = view.table(VERDICTS, is_read=True, verdict="inconclusive").query("dataset == audited_on")
    methods = verdicts[verdicts["accepted"] > 0].groupby(["dataset", "level", "to_settle"], sort=False)["method"]
    rows = [
        {"Dataset": view.marked(label), "Level": NOUNS[level], "Methods": ", ".join(names), "What it takes": need}
        for (label, level, need), names in methods
    ]
    caption = "What would settle each inconclusive claim, if its estimates stayed as they are."
    return Table("audit-to-settle", caption, pd.DataFrame(rows), group="Dataset") if rows else None

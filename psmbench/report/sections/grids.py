"""Counts against each parameter that a suite's grids vary."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from psmbench.harness.results.records import GridPlace
from psmbench.harness.suites.suite import shown_value
from psmbench.report.blocks import Block, Figure, Paragraph, Section, Table, percent
from psmbench.report.style import COLOURS, DASHES, GUIDE, Panel, add_legend, new_figure, pages, shortened, use_log_x
from psmbench.report.view import NOUNS, View

_WIDE_RANGE = 30  # from this ratio of the largest value to the smallest, the axis is logarithmic
_MOST_TICKS = 8
_AMOUNT = re.compile(r'"(\d*\.?\d+) *([A-Za-z]+)"')


def section(view: View) -> Section | None:
    counts = pd.DataFrame(_rows(view))
    if counts.empty:
        return None
    blocks: list[Block] = []
    for (grid, parameter), rows in counts.groupby(["grid", "parameter"], sort=False):
        plots = [own for _, own in rows.groupby(["panel", "level"], sort=False) if own["value"].nunique() > 1]
        lines = rows["line"].unique().tolist()
        for page in pages(plots):
            datasets = [view.datasets[own["dataset"].iloc[0]] for own in page]
            panels = [
                Panel(f"{own['panel'].iloc[0]}: q ≤ {percent(dataset.read_at_q)}", dataset.simulated)
                for own, dataset in zip(page, datasets, strict=True)
            ]
            figure, axes = new_figure(panels, shortened(parameter, 50))
            for axis, own in zip(axes, page, strict=True):
                _draw(view, axis, own, lines)
            add_legend(figure)
            caption = (
                f"Counts against {parameter} of {grid}: means over seeds, with bars from the least to the greatest. A "
                "cross marks a fallback, a waived premise or an error rate that the audit rejects."
            )
            blocks.append(Figure("grid", caption, figure))
    if not blocks:
        return None
    table = _best_points(view, counts)
    text = Paragraph(
        table, " gives the highest count of each grid. That point was chosen on the data that it is scored on, so its "
        "count is optimistic: confirm it on another dataset.",
    )  # fmt: skip
    return Section("Parameters", [text, *blocks, table])


def _rows(view: View) -> Iterator[dict[str, Any]]:
    """One for each seed of each result, and each parameter that a grid varies for it."""
    for (label, method), jobs in view.entries.items():
        level = "protein" if "protein" in jobs[0].levels else "peptide"
        search, own = view.datasets[label].grid, jobs[0].grid
        # Each parameter's panel and line are named by all that stays fixed along it.
        axes = [(own, key, label, _without(own, key)) for key in own.values] if own else []
        axes += [(search, key, _without(search, key), method) for key in search.values] if search else []
        is_sound = not (view.is_invalid(label, method) or view.waived(label, method))
        for place, key, panel, line in axes:
            for job, count in zip(jobs, view.counts(label, method, level), strict=True):
                yield {
                    "grid": place.family if place is own else "the search",
                    "parameter": key,
                    "value": json.dumps(place.values[key]),
                    "panel": panel,
                    "line": line,
                    "dataset": label,
                    "simulated": view.datasets[label].simulated,
                    "method": method,
                    "level": level,
                    "seed": job.seed,
                    "accepted": count,
                    "is_sound": is_sound and job.protocol != "fallback",
                    "family": f"{own.family if own else method} on {search.family if search else label}",
                }


def _without(place: GridPlace, varied: str) -> str:
    others = ",".join(f"{key}={shown_value(value)}" for key, value in place.values.items() if key != varied)
    return f"{place.family}[{others}]" if others else place.family


def _draw(view: View, axis: Axes, rows: pd.DataFrame, lines: list[str]) -> None:
    values = {text: json.loads(text) for text in _by_size(rows["value"].unique().tolist())}
    is_numeric = all(type(value) in (int, float) for value in values.values())
    x = values if is_numeric else {text: place for place, text in enumerate(values)}
    for line, own in rows.assign(x=rows["value"].map(x)).groupby("line", sort=False):
        spread = own.groupby("x")["accepted"].agg(["mean", "min", "max"])
        lap, colour = divmod(lines.index(line), len(COLOURS))
        style = {"color": COLOURS[colour], "linestyle": DASHES[lap % len(DASHES)], "label": line}
        style |= view.styles.get(line, {})
        axis.plot(spread.index, spread["mean"], marker="o", markersize=2.5, **style)
        axis.vlines(spread.index, spread["min"], spread["max"], color=style["color"], linewidth=0.6)
        unsound = spread.loc[own.loc[~own["is_sound"], "x"].unique(), "mean"]
        axis.plot(unsound.index, unsound, "x", color=style["color"], markersize=6)
    dataset, level = rows["dataset"].iloc[0], rows["level"].iloc[0]
    if rows["dataset"].nunique() == 1 and (baseline := view.baseline(dataset, level)) not in set(rows["method"]):
        axis.axhline(view.count(dataset, baseline, level), label=f"{baseline} (baseline)", **GUIDE)
    axis.set_ylabel(f"Accepted {NOUNS[level]}")
    if np.ptp(limits := axis.get_ylim()) < 1:  # equal counts, which would get fractions for ticks
        axis.set_yticks([round(sum(limits) / 2)])
    places = np.array(list(x.values()), dtype=float)
    if is_numeric and places.min() > 0 and places.max() >= _WIDE_RANGE * places.min():
        use_log_x(axis)
    elif not is_numeric:
        names = [shortened(shown_value(value), 24) for value in values.values()]
        is_crowded = sum(map(len, names)) > 28
        axis.set_xticks(places, names, rotation=30 * is_crowded, ha="right" if is_crowded else "center")
        axis.set_xlim(-0.5, len(places) - 0.5)
    elif len(places) <= _MOST_TICKS and np.diff(np.sort(places)).min() >= np.ptp(places) / _MOST_TICKS:
        axis.set_xticks(places)


def _by_size(texts: list[str]) -> list[str]:
    """Amounts such as `"3Da"` go by unit and then by size. Other values keep the suite's order."""
    amounts = {text: (found[2], float(found[1])) for text in texts if (found := _AMOUNT.fullmatch(text))}
    return sorted(texts, key=amounts.__getitem__) if len(amounts) == len(texts) else texts


def _best_points(view: View, counts: pd.DataFrame) -> Table:
    points = counts.groupby(["family", "dataset", "method", "level"], sort=False, as_index=False).agg(
        accepted=("accepted", "mean"), is_sound=("is_sound", "all")
    )
    rows = [
        {"Dataset": view.marked(best["dataset"]), "Method": best["method"], "Counted": NOUNS[best["level"]]}
        | {"Highest": best["accepted"], "Lowest": own["accepted"].min(), "Points": len(own)}
        for _, own in points[points["is_sound"]].groupby("family", sort=False)
        for best in [own.loc[own["accepted"].idxmax()]]
    ]
    frame = pd.DataFrame(rows, columns=["Dataset", "Method", "Counted", "Highest", "Lowest", "Points"])
    caption = "The best point of each grid, among those without a cross. The TSV file has every point and seed."
    return Table("grids", caption, frame, data=counts.drop(columns=["panel", "line", "family"]))

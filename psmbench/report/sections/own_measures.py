"""The numbers that the user's own measures gave."""

import pandas as pd

from psmbench.report.blocks import MISSING, Paragraph, Section, Table
from psmbench.report.view import View

_MOST_COLUMNS = 5


def section(view: View) -> Section | None:
    values = pd.DataFrame(
        {"dataset": dataset, "simulated": view.datasets[dataset].simulated, "method": method, "seed": job.seed}
        | {"measure": view.results.record.measure_of(name).label, "name": name, "value": value}
        for (dataset, method), jobs in view.entries.items()
        for job in jobs
        for name, value in job.measures.items()
    )
    if values.empty:
        return None
    tables = []
    for label, rows in values.groupby("measure", sort=False):
        measure, names = view.results.record.measure_of(label), rows["name"].unique()
        caption = f"{label}: {measure.summary.rstrip('.')}. Mean ± standard deviation over seeds"
        caption += f"; {measure.better} is better." if measure.better else "."
        for start in range(0, len(names), _MOST_COLUMNS):
            tables.append(_table(view, rows[rows["name"].isin(names[start : start + _MOST_COLUMNS])], caption))
    text = Paragraph("The suite brings these measures of its own. The TSV files have the value of each seed.")
    return Section("The suite's own measures", [text, *tables])


def _table(view: View, rows: pd.DataFrame, caption: str) -> Table:
    names = rows["name"].unique()
    frame = pd.DataFrame(
        {"Dataset": view.marked(dataset), "Method": method}
        | {f"{name} ": _spread(own.loc[own["name"] == name, "value"]) for name in names}  # a name may be "Method"
        for (dataset, method), own in rows.groupby(["dataset", "method"], sort=False)
    )
    return Table("own-measures", caption, frame, dict.fromkeys(frame.columns[2:], "{}"), "Dataset", data=rows)


def _spread(values: pd.Series) -> str:
    if values.empty:
        return MISSING
    return _number(values.mean(), 4) + (f" ± {_number(values.std(), 2)}" if len(values) > 1 else "")


def _number(value: float, digits: int) -> str:
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:.{digits}g}"

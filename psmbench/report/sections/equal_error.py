"""Each count at its claimed error, beside the count at the same audited error."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from psmbench.evaluation.measures.equal_error import EQUAL_ERROR
from psmbench.evaluation.uncertainty import percent_limits
from psmbench.report.blocks import MISSING, Paragraph, Section, Table, percent
from psmbench.report.view import NOUNS, View


def section(view: View) -> Section | None:
    records = list(_records(view))
    if not records:
        return None
    frame = pd.DataFrame(
        {
            "Dataset": f"{view.marked(row['dataset'])}: {NOUNS[row['level']]} at {percent(row['q'])}",
            "Method": row["method"],
            "As claimed": row["claimed"],
            "Gain (%)": _gain(row, "claimed"),
            "As audited": "{count:,.0f} ({low:,.0f} to {high:,.0f})".format(**row),
            "Audited gain (%)": _gain(row, "audited"),
        }
        for row in records
    )
    caption = (
        "Identifications where the method's q-value reaches the threshold, and where the audited error does, with the "
        "gain over the baseline at each. Brackets hold 95% intervals."
    )
    formats = dict.fromkeys(frame.columns[3:], "{}")
    table = Table("equal-error", caption, frame, formats, "Dataset", data=pd.DataFrame(records))
    text = Paragraph(
        "A method can lead merely by being less conservative. So ", table, " also cuts each ranked list where its "
        "true error, or else the combined entrapment estimate, reaches the claimed rate. That cut rests on fewer "
        "matches than the decoys' does, so its interval is wider.",
    )  # fmt: skip
    return Section("Counts at equal error", [text, table])


def _records(view: View) -> Iterator[dict[str, Any]]:
    for row in view.table(EQUAL_ERROR).to_dict("records"):
        label, method, level = row["dataset"], row["method"], row["level"]
        dataset, baseline = view.datasets[label], view.baseline(label, level)
        row |= {"simulated": dataset.simulated, "q": dataset.read_at_q, "baseline": baseline}
        row["claimed"] = view.count(label, method, level)
        for kind, found in (("claimed", view.comparison), ("audited", view.audited_comparison)):
            gain = found(label, method, baseline, level)
            values = (gain["percent"], *percent_limits(gain)) if gain else (np.nan,) * 3
            row |= dict(zip((f"{kind}_gain", f"{kind}_gain_low", f"{kind}_gain_high"), values, strict=True))
        yield row


def _gain(row: Mapping[str, Any], kind: str) -> str:
    values = [row[f"{kind}_gain{end}"] for end in ("", "_low", "_high")]
    if np.isfinite(values).all():
        return "{:+.1f} ({:+.1f} to {:+.1f})".format(*values)
    return "baseline" if row["method"] == row["baseline"] else MISSING

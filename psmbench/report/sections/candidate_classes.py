"""The error within each class of candidates of a wider search."""

import pandas as pd

from psmbench.evaluation.measures.candidate_classes import BY_CLASS
from psmbench.report.blocks import Paragraph, Section, Table
from psmbench.report.view import View
from psmbench.tables.psms import CLASS_COLUMN

_PERCENTS = {"decoy_error": "By decoys (%)", "audited_error": "Audited (%)", "high": "Upper limit (%)"}


def section(view: View) -> Section | None:
    found = view.by_dataset(BY_CLASS, level="peptide")
    if not found:
        return None
    parts = []
    for label, rows in found.items():
        groups = rows.groupby(["method", CLASS_COLUMN], sort=False)
        shown = (100 * groups[list(_PERCENTS)].mean()).rename(columns=_PERCENTS)
        shown.insert(0, "Peptides", groups["accepted"].mean())
        shown["Note"] = (groups["is_understated"].mean() >= 0.5).map({True: "more error than its decoys show"})
        parts.append(shown.rename_axis(["Method", "Class"]).reset_index().assign(Dataset=view.marked(label)))
    frame = pd.concat(parts, ignore_index=True).dropna(axis="columns", how="all").fillna({"Note": ""})
    caption = "Accepted peptides of each class, and the share of them that is wrong. Means over seeds."
    table = Table("candidate-classes", caption, frame, dict.fromkeys(_PERCENTS.values(), "{:.1f}"), group="Dataset")
    text = Paragraph(
        "A wider search adds rarer classes of candidates to the ordinary ones. One threshold serves them all, so a "
        "small class may hold more error than the whole list. ", table, " gives each class's error by its own decoys "
        "and, where there is entrapment or known truth, by that.",
    )  # fmt: skip
    return Section("Classes of candidates", [text, table])

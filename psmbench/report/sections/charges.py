"""Identifications by precursor charge, where RankBoost was run."""

import pandas as pd

from psmbench.evaluation.measures.charges import BY_CHARGE
from psmbench.report.blocks import Cite, Paragraph, Section, Table
from psmbench.report.view import View


def section(view: View) -> Section | None:
    found = {label: rows for label, rows in view.by_dataset(BY_CHARGE).items() if view.find(label, "rankboost")}
    if not found:
        return None
    parts = []
    for label, rows in found.items():
        means = rows.groupby(["method", "charge"], sort=False)[["psms", "peptides"]].mean()
        for noun, column in (("PSMs", "psms"), ("Peptides", "peptides")):
            counts = means[column].unstack(sort=False).rename(columns=lambda z: f"{z}+" if z < 4 else "4+ and above")
            parts.append(
                counts.rename_axis(index="Method", columns=None)
                .reset_index()
                .assign(Dataset=f"{view.marked(label)}: {noun}")
            )
    caption = "Accepted PSMs, and the distinct peptides among them, at each precursor charge."
    table = Table("by-charge", caption, pd.concat(parts, ignore_index=True), group="Dataset")
    text = Paragraph(
        "One threshold serves all charges, so a score that favours one charge loses matches at the others; rescoring "
        "can put them on one scale ", Cite("frank-2009"), " (", table, ").",
    )  # fmt: skip
    return Section("Precursor charge", [text, table])

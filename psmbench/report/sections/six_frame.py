"""A proteome against the six-frame translation of a genome that encodes it."""

import numpy as np
import pandas as pd

from psmbench.report.blocks import Cite, Figure, Paragraph, Section, Table, percent
from psmbench.report.pieces import StudyTable, study_tables
from psmbench.report.style import COLOURS, Panel, add_legend, new_figure, whole_ticks
from psmbench.report.view import View

_FATES = {
    "kept": "Kept",
    "lost_spliced": "Lost: spans an intron",
    "lost_outscored": "Lost: below the threshold",
    "new": "New: not in the annotation",
    "regained": "New: annotated",
}
_COLUMNS = {
    "method": "Method", "database": "Database", "psms": "PSMs", "wrong_psms": "Truly wrong", "peptides": "Peptides",
    "search_seconds": "Search CPU s",
}  # fmt: skip


def section(view: View) -> Section | None:
    searches, fates = (study_tables(view, "six-frame", name) for name in ("searches", "fates"))
    if not searches:
        return None
    titles = [
        f"{study.title(view)}, {study.frame['spectra'].iloc[0]:,} spectra, "
        f"simulated genome of {study.frame['bases'].iloc[0]:,} bases, FDR {percent(study.frame['q'].iloc[0])}"
        for study in searches
    ]
    counts = Table(
        "six-frame-searches", "Accepted in each search. The time of a search with tags includes making them.",
        _joined(searches, titles, _COLUMNS), {"Search CPU s": "{:.1f}"}, "Dataset",
    )  # fmt: skip
    caption = "The peptides accepted in either search, by what became of them in the six-frame search."
    table = Table("six-frame-fates", caption, _joined(fates, titles, {"method": "Method", **_FATES}), group="Dataset")
    figure = _figure(fates, caption)
    text = Paragraph(
        "The proteins were encoded in a simulated genome with introns, and some genes were left out of the annotated "
        "proteome. The same spectra were searched against that proteome and against the genome's six reading frames ",
        Cite("frank-2009"), " (", counts, ", ", figure, ", ", table, ").",
    )  # fmt: skip
    return Section("Six-frame search", [text, counts, figure, table])


def _joined(studies: list[StudyTable], titles: list[str], columns: dict[str, str]) -> pd.DataFrame:
    parts = [study.frame[list(columns)].assign(Dataset=title) for study, title in zip(studies, titles, strict=True)]
    return pd.concat(parts, ignore_index=True).rename(columns=columns)


def _figure(studies: list[StudyTable], caption: str) -> Figure:
    panels = [Panel(study.dataset, simulated=True) for study in studies]
    drawing, axes = new_figure(panels, "Peptides", columns=2, height=1.5)
    for axis, study in zip(axes, studies, strict=True):
        places, left = np.arange(len(study.frame)), np.zeros(len(study.frame))
        for colour, (column, label) in zip(COLOURS, _FATES.items(), strict=False):
            axis.barh(places, study.frame[column], left=left, color=colour)[0].set_label(label)
            left += study.frame[column].to_numpy()
        axis.set_yticks(places, study.frame["method"])
        whole_ticks(axis.xaxis)
        axis.invert_yaxis()
    add_legend(drawing)
    return Figure("six-frame-fates", caption, drawing)

"""De novo sequences and tags, on spectra whose peptides are known."""

from itertools import cycle

import numpy as np
import pandas as pd

from psmbench.evaluation.top_k import SHORT, percent_removed, percent_within, reranking_gain, subsets
from psmbench.report.blocks import Block, Cite, Figure, Paragraph, Section, Table
from psmbench.report.pieces import StudyTable, study_tables
from psmbench.report.style import COLOURS, DASHES, add_legend, new_figure, use_log_x
from psmbench.report.view import View

_ONE_DECIMAL = "{:.1f}"


def section(view: View) -> Section | None:
    sequences, tags = study_tables(view, "denovo", "sequences"), study_tables(view, "tags", "tags")
    blocks: list[Block] = []
    if sequences:
        figure, table, lengths = (
            _top_k_figure(view, sequences),
            _top_k_table(view, sequences),
            _lengths(view, sequences),
        )
        text = Paragraph(
            "The best paths through each spectrum's graph were reranked with RankBoost ", Cite("frank-2009"), ". A "
            "complete sequence is right if every residue is, with I equal to L (", figure, ", ", table, "). A partial "
            "sequence has a mass gap wherever peaks are missing, and must name at least six residues, which a short "
            "peptide with a gap cannot (", lengths, "). "
            "The default models were trained largely on this simulator, so simulated spectra flatter them.",
        )  # fmt: skip
        blocks += [text, figure, table, lengths]
    if tags:
        figure, table = _tag_figure(view, tags), _tag_table(view, tags)
        text = Paragraph(
            "Tags cover a spectrum if its right peptide passes the filter that is made of them (", figure, ", ", table,
            "). A mixture is written LENGTH:COUNT; the paper's is 4:3,5:35,6:100.",
        )  # fmt: skip
        blocks += [text, figure, table]
    return Section("De novo sequences and tags", blocks) if blocks else None


def _top_k_figure(view: View, studies: list[StudyTable]) -> Figure:
    shown = [
        (study, name, rows)
        for study in studies[:4]
        for name, rows in subsets(study.frame).items()
        if name in (SHORT, "2+, longer", "other charges")
    ]
    panels = [view.panel(study.dataset, f"{name} (n={len(rows):,})") for study, name, rows in shown]
    drawing, axes = new_figure(panels, "Predictions per spectrum", "Spectra with a right one (%)")
    for axis, (_, _, rows) in zip(axes, shown, strict=True):
        sizes = np.unique(np.geomspace(1, rows["paths"].max(), 40).round().astype(int))
        for dashes, (kind, noun) in zip(DASHES, (("", "complete"), ("partial_", "partial")), strict=False):
            for colour, (column, stage) in zip(
                COLOURS, (("rank", "reranked"), ("graph_rank", "graph alone")), strict=False
            ):
                shares = [percent_within(rows[kind + column], k) for k in sizes]
                axis.plot(sizes, shares, color=colour, linestyle=dashes, label=f"{noun}, {stage}")
        axis.set_ylim(0, 100)
        use_log_x(axis)
        axis.set_xticks([size for size in (1, 10, 100, 1000) if size <= sizes[-1]])
    add_legend(drawing)
    return Figure("denovo-top-k", "The share of spectra with a right sequence among their first predictions.", drawing)


def _top_k_table(view: View, studies: list[StudyTable]) -> Table:
    rows = []
    for study in studies:
        for name, outcomes in subsets(study.frame).items():
            row = {"Dataset": study.title(view), "Peptides": name, "Spectra": len(outcomes)}
            for k in (1, 10):
                row[f"Top {k}, graph (%)"] = percent_within(outcomes["graph_rank"], k)
                row[f"Top {k}, reranked (%)"] = percent_within(outcomes["rank"], k)
                row[f"Gain at {k}"] = "{:+.1f} ({:+.1f} to {:+.1f})".format(*reranking_gain(outcomes, k))
            rows.append(row | {"CPU ms each": 1000 * outcomes["seconds"].mean()})
    frame = pd.DataFrame(rows)
    caption = (
        "Spectra whose complete sequence is right. Gains from reranking are in percentage points, with 95% intervals "
        "from resampling peptides."
    )
    return Table("denovo-accuracy", caption, frame, {name: _ONE_DECIMAL for name in frame if "%" in name}, "Dataset")


def _lengths(view: View, studies: list[StudyTable]) -> Table:
    rows = [
        {
            "Dataset": study.title(view),
            "Peptides": name,
            "Top 1, graph (%)": percent_within(outcomes["partial_graph_rank"], 1),
            "Top 1, reranked (%)": percent_within(outcomes["partial_rank"], 1),
            "Top 10, reranked (%)": percent_within(outcomes["partial_rank"], 10),
            "Residues named, graph": outcomes["partial_graph_length"].mean(),
            "Residues named, reranked": outcomes["partial_length"].mean(),
            "Peptide length": outcomes["length"].mean(),
        }
        for study in studies
        for name, outcomes in subsets(study.frame).items()
    ]
    frame = pd.DataFrame(rows)
    caption = "Spectra with a right partial sequence, and the mean length of each spectrum's first right one."
    return Table("denovo-partial", caption, frame, dict.fromkeys(frame.columns[2:], _ONE_DECIMAL), "Dataset")


def _tag_figure(view: View, studies: list[StudyTable]) -> Figure:
    panels = [view.panel(study.dataset) for study in studies]
    drawing, axes = new_figure(
        panels, "Candidates that pass (%)", "Spectra covered (%)", columns=min(len(panels), 2), height=2.2
    )
    for axis, study in zip(axes, studies, strict=True):
        for colour, (text, outcomes) in zip(cycle(COLOURS), study.frame.groupby("mixture", sort=False)):
            for name, rows in subsets(outcomes).items():
                if name in (SHORT, "all"):
                    face, label = (colour, str(text)) if name == SHORT else ("none", None)
                    point = (100 - percent_removed(rows), 100 * rows["covered"].mean())
                    axis.plot(*point, "o", color=colour, markerfacecolor=face, label=label)
        axis.set_ylim(0, 102)
        use_log_x(axis)
    add_legend(drawing)
    caption = f"What each mixture of tags keeps. Filled circles: {SHORT}. Open circles: all spectra."
    return Figure("tag-coverage", caption, drawing)


def _tag_table(view: View, studies: list[StudyTable]) -> Table:
    rows = []
    for study, times in zip(studies, study_tables(view, "tags", "tag_times"), strict=True):
        for timing in times.frame.to_dict("records"):
            groups = subsets(study.frame[study.frame["mixture"] == timing["mixture"]])
            row = {"Dataset": study.title(view), "Tags": timing["mixture"]}
            for name, noun in ((SHORT, "short 2+"), ("all", "all")):
                row[f"Covered, {noun} (%)"] = 100 * groups[name]["covered"].mean() if name in groups else np.nan
                row[f"Removed, {noun} (%)"] = percent_removed(groups[name]) if name in groups else np.nan
            times_each = {
                name: 1000 * timing[f"{name.lower()}_seconds"] / timing["spectra"] for name in ("Tag", "Search")
            }
            rows.append(row | {f"{name} ms": value for name, value in times_each.items()})
    frame = pd.DataFrame(rows)
    caption = f"Spectra covered and candidates removed, with CPU time for each spectrum. Short is {SHORT}."
    formats = {name: "{:.2f}" if "Removed" in name else _ONE_DECIMAL for name in frame.columns[2:]}
    return Table("tag-filtration", caption, frame, formats, "Dataset")

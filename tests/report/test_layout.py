"""Choosing, ordering and naming what the figures show, without rerunning."""

import shutil
from dataclasses import replace

import pandas as pd
import pytest
from lxml import etree, html

from psmbench.cli.report import _label_and_name
from psmbench.harness.results.evaluation import evaluate_results
from psmbench.harness.results.folder import Results
from psmbench.harness.results.records import GridPlace
from psmbench.report import build, render
from psmbench.report.blocks import Figure, Paragraph, Table
from psmbench.report.layout.choices import Layout
from psmbench.report.layout.composing import composed
from psmbench.report.sections import claims, curves, differences, grids, leaderboard, summary
from psmbench.report.view import View
from psmbench.support.errors import InputError
from psmbench.workflows.report import report
from tests.helpers.suites import run_quietly, write, write_pin_dataset

METHODS = """
    def plain(features):
        return features["xcorr"]

    def mixed(features, weight=0.0):
        return features["xcorr"] + weight * features["other"]
"""
SUITE = """
    claims = ["keller-2002"]
    datasets = ["toy.toml", "more/second.toml"]
    methods = [
        { name = "m.py:plain", label = "plain" },
        { name = "m.py:mixed", label = "mix", grid.weight = [0.01, 0.3, 0.6, 0.9, -2] },
    ]
"""
BEST, WORST = "mix[weight=0.6]", "mix[weight=-2]"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("layout")
    write_pin_dataset(folder, spectra=3000)
    write_pin_dataset(folder / "more", spectra=600, seed=1).rename(folder / "more/second.toml")
    write(folder / "m.py", METHODS)
    run_quietly(write(folder / "s.toml", SUITE), folder / "out")
    return folder / "out"


def exhibits(folder, *modules, **layout):
    """Figures and tables by name, and the text as `text`."""
    chosen = Layout.read(layout)
    view = View.of(Results.open(folder), evaluate_results(folder), layout=chosen)
    blocks = [block for part in composed([each.section for each in modules], view, chosen) for block in part.blocks]
    parts = [part for block in blocks if isinstance(block, Paragraph) for part in block.parts]
    assert all(part in blocks for part in parts if isinstance(part, Figure | Table))
    named = {(type(block), block.stem): block for block in blocks if isinstance(block, Figure | Table)}
    return {**{stem: block for (_, stem), block in reversed(named.items())}, "text": " ".join(map(str, parts))}


def legend(figure):
    return [text.get_text() for text in figure.drawing.legends[0].get_texts()]


def rows(figure):
    """The texts of each line of the opening figure."""
    lines = {}
    for text in figure.drawing.texts:
        lines.setdefault(text.get_position()[1], []).append(text.get_text())
    return list(lines.values())[1:]


def test_the_opening_figure_has_each_gain_as_the_summary_counts_it(folder):
    figure = exhibits(folder, summary)["gains"]
    counts = pd.read_csv(folder / "summary.tsv", sep="\t").query("level == 'peptide'")
    counts = counts.set_index(["dataset", "method"])["ids_q01"]
    drawn = rows(figure)
    assert [row[0] for row in drawn] == [each for name in ("toy", "second") for each in (name, *counts[name].index)]
    for method, count, gain, *_ in drawn[2:7]:
        expected = 100 * (counts["toy", method] / counts["toy", "plain"] - 1)
        assert count == f"{counts['toy', method]:,}"
        assert float(gain.replace("\N{MINUS SIGN}", "-").rstrip("%")) == pytest.approx(expected, abs=0.5)
    verdicts = {row[0]: row[3] for row in drawn[1:7]}
    assert [verdicts[name] for name in ("plain", BEST, WORST)] == ["baseline", "more", "fewer"]


def test_the_findings_do_not_count_a_datasets_variants_as_datasets(tmp_path):
    write_pin_dataset(tmp_path, spectra=1000)
    variants = ", ".join(f'{{ name = "toy.toml", variant = "v{number}" }}' for number in range(5))
    run_quietly(write(tmp_path / "s.toml", f'datasets = [{variants}]\nmethods = ["xcorr"]'), tmp_path / "out")
    assert "xcorr accepts peptides on 5 variants of 1 dataset." in exhibits(tmp_path / "out", summary)["text"]


def test_a_large_grid_is_one_entry_of_a_legend_until_some_points_are_chosen(folder):
    assert legend(exhibits(folder, curves)["curves-psm"]) == ["plain", "mix (5 settings, dark to light)"]
    figure = exhibits(folder, curves, methods=[BEST, "*0.3]", "plain"])["curves-psm"]
    assert legend(figure) == [BEST, "mix[weight=0.3]", "plain"]
    assert len({line.get_color() for line in figure.drawing.axes[0].lines[:3]}) == 3
    assert "3 of the 6 methods" in figure.caption


def test_each_figure_has_its_own_selection_and_a_name_stays_with_its_curve(folder):
    found = exhibits(
        folder, curves, leaderboard, differences, methods=["plain", BEST], datasets=["second", "toy"],
        names={"plain": BEST, BEST: "Best", "toy": "Toy"}, figures={"curves-psm": {"methods": BEST, "datasets": "toy"}},
    )  # fmt: skip
    (axis,), both = found["curves-psm"].drawing.axes, found["curves-peptide"].drawing.axes
    assert [each.get_title() for each in (axis, *both)] == ["Toy", "(a) second", "(b) Toy"]
    assert legend(found["curves-psm"]) == ["Best"] and legend(found["curves-peptide"]) == [BEST, "Best"]
    (job,) = Results.open(folder).done("toy", BEST)
    assert list(axis.lines[0].get_ydata()) == list(job.curves["psm"])
    assert axis.lines[0].get_color() == both[0].lines[1].get_color()
    board = found["leaderboard"].data.set_index(["dataset", "method"])
    assert len(board) == 12 and board.loc[("Toy", "Best"), "psms"] == job.count("psm")


def test_what_is_left_out_changes_no_number_and_no_finding(folder):
    whole = exhibits(folder, summary, leaderboard, claims)
    part = exhibits(folder, summary, leaderboard, claims, methods=WORST, tables={"leaderboard": {"methods": WORST}})
    assert part["text"].partition("Table")[0] == whole["text"].partition("Table")[0]
    assert rows(part["gains"]) == [row for row in rows(whole["gains"]) if row[0] in ("toy", "second", "plain", WORST)]
    kept = whole["leaderboard"].data.query("method == @WORST").reset_index(drop=True)
    pd.testing.assert_frame_equal(part["leaderboard"].data, kept, check_dtype=False)


def test_another_baseline_turns_the_gain_round(folder):
    drawn = rows(exhibits(folder, summary, baseline=BEST, methods="plain", datasets="toy")["gains"])
    assert [(row[0], row[3]) for row in drawn[1:]] == [(BEST, "baseline"), ("plain", "fewer")]


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ({"methods": "plian"}, "unknown method in the layout 'plian'; did you mean 'plain'"),
        ({"datasets": ["x*"]}, "unknown dataset in the layout"),
        ({"methods": []}, "methods: .*at least 1"),
        ({"method": "plain"}, "did you mean 'methods'"),
        ({"baseline": "mix"}, "unknown baseline"),
        ({"names": {"plian": "P"}}, "did you mean 'plain'"),
        ({"names": {"plain": BEST}}, "2 methods with the name"),
        ({"names": {"plain": " "}}, "is blank"),
        ({"figures": {"diferences": {}}}, "did you mean 'differences'"),
        ({"figures": {"differences": {"methods": "plain"}}}, "nothing to show in 'differences'"),
        ({"format_version": 2}, "format_version"),
    ],
)
def test_a_bad_layout_names_its_cause(folder, layout, message):
    with pytest.raises(InputError, match=message):
        exhibits(folder, differences, **layout)


def test_a_name_is_split_outside_the_brackets_of_a_grid():
    assert _label_and_name("mix[a=1,b=[2]]=C = 1") == ("mix[a=1,b=[2]]", "C = 1")
    with pytest.raises(InputError, match="LABEL=NAME"):
        _label_and_name("mix[a=1]")


@pytest.mark.slow
def test_the_folders_layout_is_kept_by_a_run_and_a_stale_one_costs_no_report(folder, tmp_path, monkeypatch, caplog):
    copy = shutil.copytree(folder, tmp_path / "out")
    monkeypatch.setattr(render, "section_modules", lambda examples: [summary.__name__])

    def drawn():
        return set(etree.parse(copy / "figures/gains.svg").getroot().itertext())

    write(copy / "layout.toml", 'methods = "plain"\nnames.plain = "<b>Plain"')
    build.build_report(copy)
    assert "<b>Plain" in drawn() and BEST not in drawn() and not html.parse(copy / "report.html").xpath("//p/b")
    report(copy, show_methods=[BEST])
    assert {"<b>Plain", BEST} <= drawn()
    write(copy / "layout.toml", 'methods = "gone"')
    with pytest.raises(InputError, match="'gone'"):
        report(copy)
    build.build_report(copy)
    assert {"plain", WORST} <= drawn() and "made without layout.toml" in caplog.text


def test_a_grid_of_search_settings_has_a_line_for_each_method_in_order_of_size(folder):
    results, widths = Results.open(folder), {"toy": "10Da", "second": "3Da"}
    datasets = tuple(
        each.model_copy(update={"grid": GridPlace(family="both", values={"precursor_tolerance": widths[label]})})
        for label, each in results.datasets.items()
    )
    results = replace(results, record=results.record.model_copy(update={"datasets": datasets}))
    blocks = grids.section(View.of(results, evaluate_results(folder))).blocks
    (figure,) = (block for block in blocks if isinstance(block, Figure) and "precursor_tolerance" in block.caption)
    (axis,) = figure.drawing.axes
    (line,) = (line for line in axis.lines if line.get_label() == "plain")
    assert [tick.get_text() for tick in axis.get_xticklabels()] == ["3Da", "10Da"]
    assert list(line.get_ydata()) == [results.done(label, "plain")[0].count("peptide") for label in ("second", "toy")]

"""Ticks, scripts and narrow screens."""

import shutil
import subprocess
import warnings
from itertools import pairwise

import pytest

from psmbench.report import fonts
from psmbench.report.images import figure_style, image_bytes
from psmbench.report.phone import for_phone
from psmbench.report.style import Panel, add_legend, new_figure, whole_ticks, wrapped


def labelled(name, panels=1):
    figure, axes = new_figure([Panel(name, simulated=False)] * panels)
    for axis in axes:
        axis.plot([0, 1], [0, 1], label=name)
        axis.set_yticks([0], [name])
    add_legend(figure)
    return figure


@pytest.mark.parametrize("limits", [(38.75, 44), (40.9, 42.1), (0, 1), (-0.4, 0.4), (0, 12)])
def test_a_count_axis_has_whole_ticks(limits):
    _, (axis,) = new_figure([Panel("", simulated=False)])
    whole_ticks(axis.yaxis)
    axis.set_ylim(limits)
    ticks = [tick for tick in axis.get_yticks() if limits[0] <= tick <= limits[1]]
    assert ticks and all(tick == round(tick) for tick in ticks)


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("plasmodium[missed_cleavages=1,decoys=shuffle]", ["plasmodium[missed_", "cleavages=1,decoys=", "shuffle]"]),
        ("human-tmt-part/shuffled-twice", ["human-tmt-part/", "shuffled-twice"]),
        ("a change of about -1,000,000", ["a change of about", "-1,000,000"]),
    ],
)
def test_a_long_label_breaks_between_its_words(text, lines):
    assert wrapped(text, 20).split("\n") == lines


def drawn_without_boxes(name, kind):
    with figure_style(), warnings.catch_warnings():
        warnings.simplefilter("error")  # matplotlib warns of each glyph that it lacks
        return image_bytes(labelled(name), [kind])[kind]


def test_an_installed_font_fills_in_for_another_script(tmp_path):
    if not (fonts._family_with("酵") and shutil.which("pdftotext")):
        pytest.skip("needs a Chinese font and pdftotext, such as Debian's fonts-wqy-microhei and poppler-utils")
    assert drawn_without_boxes("酵母 β", "png") != drawn_without_boxes("母酵 β", "png")
    (tmp_path / "a.pdf").write_bytes(drawn_without_boxes("酵母 β", "pdf"))
    assert subprocess.check_output(["pdftotext", tmp_path / "a.pdf", "-"]).decode().count("酵母") == 3


def test_without_a_font_a_character_is_spelt_out_and_the_svg_keeps_it(monkeypatch, caplog):
    monkeypatch.setattr(fonts, "_family_with", lambda character: None)
    fonts._warn_once.cache_clear()
    with figure_style():
        images, spelt = (image_bytes(labelled(name), ["png", "svg"]) for name in ("酵", "[U+9175]"))
    assert images["svg"].decode().count(">酵<") == 3 and "no installed font" in caplog.text
    assert images["png"] == spelt["png"]


def test_for_a_phone_the_panels_are_stacked_and_stay_in_view():
    with figure_style():
        figure = labelled("a title that is long enough to need a second line on a phone", panels=4)
        for axis in figure.axes:
            axis.set_yticks([0], ["0"])
        image_bytes(figure, ["svg"])
        image_bytes(for_phone(figure), ["svg"])
        boxes = [axis.get_tightbbox() for axis in figure.axes]
    assert all(box.x0 >= 0 and box.x1 <= figure.bbox.x1 and box.width > 0.9 * figure.bbox.width for box in boxes)
    assert all(upper.y0 >= lower.y1 for upper, lower in pairwise(boxes))
    assert for_phone(labelled("one")) is None

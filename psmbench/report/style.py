"""How every figure looks: journal widths, one colour per method, and the mark of simulated data."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from string import ascii_lowercase
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from psmbench.support.palette import COLOURS, GREY

Item = TypeVar("Item")

ONE_COLUMN, TWO_COLUMNS = 85 / 25.4, 178 / 25.4  # inches
DASHES = ("-", (0, (4, 1.2)), (0, (1, 1)), (0, (5, 1, 1, 1)), (0, (2, 2.5)), (0, (5, 1, 1, 1, 1, 1)))
GUIDE: dict[str, Any] = {"color": GREY, "linewidth": 0.6, "linestyle": (0, (2, 2)), "zorder": 1}
RC: dict[Any, Any] = {
    "font.family": ["DejaVu Sans", "sans-serif"],
    "font.size": 7,
    "axes.titlesize": 7,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.titlepad": 4,
    "figure.constrained_layout.h_pad": 0.06,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "xtick.labelsize": 6.5,
    "ytick.labelsize": 6.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "legend.fontsize": 6.5,
    "legend.handlelength": 2.6,
    "text.parse_math": False,  # a $ in a name stays a $
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "psmbench",
}
PHONE = 3.1  # inches, at which 7-point type has 11 pixels on a phone's screen
_CHARACTERS_PER_INCH = 18
_MOST_GRID_COLOURS = 4
_GRID_POINT = re.compile(r"\[.*=.*\]")


@dataclass(frozen=True)
class Panel:
    title: str
    simulated: bool


def method_styles(
    methods: Iterable[str], controls: Iterable[str] = (), colours: dict[str, int] | None = None
) -> dict[str, dict[str, Any]]:
    """Line properties by method. Controls are grey; past the palette's end, colours come round with dashes.

    The points of a large grid are shades of one colour, with one label. `colours` holds the places in the palette that
    are taken, and gains those that are handed out.
    """
    colours, controls, methods = {} if colours is None else colours, list(controls), list(dict.fromkeys(methods))
    grids: dict[str, list[str]] = {}
    for name in filter(_GRID_POINT.search, methods):
        grids.setdefault(_GRID_POINT.sub("[]", name), []).append(name)
    styles: dict[str, dict[str, Any]] = {}
    for name in methods:
        if name in controls:
            styles[name] = {"color": GREY, "linestyle": DASHES[(controls.index(name) + 1) % len(DASHES)], "label": name}
            continue
        points = grids.get(grid := _GRID_POINT.sub("[]", name), [])
        is_shaded = len(points) > _MOST_GRID_COLOURS
        lap, colour = divmod(colours.setdefault(grid if is_shaded else name, len(colours)), len(COLOURS))
        styles[name] = {"color": COLOURS[colour], "linestyle": DASHES[lap % len(DASHES)], "label": name}
        if is_shaded:
            white = 0.65 * points.index(name) / (len(points) - 1)
            styles[name] |= {
                "color": to_hex(tuple(white + (1 - white) * np.array(to_rgb(COLOURS[colour])))),
                "label": f"{grid.replace('[]', '')} ({len(points)} settings, dark to light)",
            }
    return styles


def new_figure(
    panels: Sequence[Panel], x_label: str = "", y_label: str = "", *, columns: int = 3, height: float = 1.9
) -> tuple[Figure, list[Axes]]:
    """Lettered panels, each `height` inches tall. A single panel of a grid gets one journal column."""
    width = ONE_COLUMN if len(panels) == 1 and columns > 1 else TWO_COLUMNS
    columns = 2 if len(panels) == 4 and columns == 3 else min(columns, len(panels))
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(width, rows * height + 0.1), layout="constrained")
    axes = []
    for place, panel in enumerate(panels):
        axis = figure.add_subplot(rows, columns, place + 1, xlabel=x_label, ylabel=y_label)
        letter = f"({ascii_lowercase[place % 26]}) " if len(panels) > 1 else ""
        axis.set_label(f"{letter}{shortened(panel.title, 90)}{' [simulated]' if panel.simulated else ''}")
        fit_title(axis, width / columns)
        for scale in (axis.xaxis, axis.yaxis):
            scale.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
            scale.set_major_formatter(FuncFormatter(_tick))
        axes.append(axis)
    return figure, axes


def fit_title(axis: Axes, inches: float) -> None:
    """Shows the axis's label as its title."""
    axis.set_title(wrapped(str(axis.get_label()), int((inches - 0.4) * _CHARACTERS_PER_INCH)))


def whole_ticks(*scales: Axis) -> None:
    """For axes of counts, however short their range."""
    for scale in scales:
        scale.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


def pages(plots: Sequence[Item], most: int = 12) -> list[list[Item]]:
    """Panels shared out among as few figures as hold them."""
    return [list(plots[start : start + most]) for start in range(0, len(plots), most)]


def use_log_x(axis: Axes) -> None:
    """Call it once the data is drawn."""
    axis.set_xscale("log")
    low, high = axis.get_xlim()
    axis.xaxis.set_major_locator(LogLocator(subs=(1,) if high > 100 * low else (1, 3)))
    axis.xaxis.set_major_formatter(FuncFormatter(_tick))
    axis.xaxis.set_minor_formatter(NullFormatter())


def add_legend(figure: Figure, place: Any = "outside lower center") -> None:
    """One legend for all the panels, with each label once. The figure grows to make room."""
    artists = [artist for axis in figure.axes for artist in (*axis.lines, *axis.patches)]
    handles: dict[str, Artist] = {}
    for artist in artists:
        if not (label := str(artist.get_label())).startswith(("_child", "_nolegend")):
            handles.setdefault(shortened(label, 50), artist)
    if handles:
        width, height = figure.get_size_inches()
        columns = max(1, int(width * _CHARACTERS_PER_INCH // (max(map(text_width, handles)) + 7)))
        figure.set_size_inches(width, height + 0.05 + 0.14 * -(-len(handles) // columns))
        figure.legend(list(handles.values()), list(handles), loc=place, ncols=columns)


def draw_over_seeds(axis: Axes, rows: pd.DataFrame, x: str, y: str, **line: Any) -> None:
    """The mean of `y` at each `x` that all seeds reach, with a band from the least to the greatest."""
    values = rows.pivot_table(index=x, columns="seed", values=y).dropna()
    if values.empty:
        return
    (drawn,) = axis.plot(values.index, values.mean(axis=1), **line)
    if values.shape[1] > 1:
        axis.fill_between(
            values.index, values.min(axis=1), values.max(axis=1), color=drawn.get_color(), alpha=0.15, lw=0
        )


def shortened(text: str, length: int) -> str:
    """Printable, and no longer than `length`."""
    text = "".join(character if character.isprintable() else " " for character in text)
    return text if len(text) <= length else f"{text[: length // 2]}…{text[len(text) - (length - 1) // 2 :]}"


def text_width(text: str) -> int:
    """In Latin letters. A Chinese, Japanese or Korean character takes the room of two."""
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in text)


class _LabelWrapper(textwrap.TextWrapper):
    """A label such as `bsa/missed_cleavages=1,top=3` has no spaces, so it may also break after its punctuation."""

    wordsep_re = re.compile(r"(\s+|(?<=[/=])|(?<=\w[-,_])(?=[^\d\s]))")


def wrapped(text: str, width: int) -> str:
    return _LabelWrapper(max(1, width * len(text) // max(text_width(text), 1))).fill(text)


def _tick(value: float, _position: int) -> str:
    return f"{round(value, 9) + 0.0:,.10g}".replace("-", "\N{MINUS SIGN}")

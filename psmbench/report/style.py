"""How every figure looks: journal widths, one colour per method, and the mark of simulated data."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from string import ascii_lowercase
from typing import Any, TypeVar

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

Item = TypeVar("Item")

ONE_COLUMN, TWO_COLUMNS = 85 / 25.4, 178 / 25.4  # inches
# Okabe and Ito's palette without its yellow, which is faint on white, and then Tol's wine and olive.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000", "#882255", "#999933")
DASHES = ("-", (0, (4, 1.2)), (0, (1, 1)), (0, (5, 1, 1, 1)), (0, (2, 2.5)), (0, (5, 1, 1, 1, 1, 1)))
GREY = "#777777"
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
_CHARACTERS_PER_INCH = 18


@dataclass(frozen=True)
class Panel:
    title: str
    simulated: bool


def method_styles(methods: Iterable[str], controls: Iterable[str] = ()) -> dict[str, dict[str, Any]]:
    """Line properties by method. Controls are grey; past the palette's end, colours come round with dashes."""
    styles: dict[str, dict[str, Any]] = {
        name: {"color": GREY, "linestyle": DASHES[(place + 1) % len(DASHES)]} for place, name in enumerate(controls)
    }
    for place, name in enumerate([name for name in dict.fromkeys(methods) if name not in styles]):
        lap, colour = divmod(place, len(COLOURS))
        styles[name] = {"color": COLOURS[colour], "linestyle": DASHES[lap % len(DASHES)]}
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
        title = f"{letter}{shortened(panel.title, 90)}{' [simulated]' if panel.simulated else ''}"
        axis.set_title(textwrap.fill(title, int((width / columns - 0.4) * _CHARACTERS_PER_INCH)))
        for scale in (axis.xaxis, axis.yaxis):
            scale.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
            scale.set_major_formatter(FuncFormatter(_tick))
        axes.append(axis)
    return figure, axes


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


def add_legend(figure: Figure) -> None:
    """One legend under all the panels, with each label once. The figure grows to make room."""
    artists = [artist for axis in figure.axes for artist in (*axis.lines, *axis.patches)]
    handles: dict[str, Artist] = {}
    for artist in artists:
        if not (label := str(artist.get_label())).startswith(("_child", "_nolegend")):
            handles.setdefault(shortened(label, 50), artist)
    if handles:
        width, height = figure.get_size_inches()
        columns = max(1, int(width * _CHARACTERS_PER_INCH // (max(map(len, handles)) + 7)))
        figure.set_size_inches(width, height + 0.05 + 0.14 * -(-len(handles) // columns))
        figure.legend(list(handles.values()), list(handles), loc="outside lower center", ncols=columns)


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


def _tick(value: float, _position: int) -> str:
    return f"{round(value, 9) + 0.0:,.10g}".replace("-", "\N{MINUS SIGN}")

"""The report's opening figure: a row for each method on each dataset, with its gain, interval and verdicts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import blended_transform_factory

from psmbench.report.style import COLOURS, GREY, GUIDE, PHONE, TWO_COLUMNS, shortened, text_width

_LINE, _ABOVE, _BELOW = 0.135, 0.2, 0.42  # inches
_FAINT = "#555555"
_AUDIT_COLOURS = {"valid": COLOURS[0], "invalid": COLOURS[3]}
_WIDEST = 2.5  # how far the axis follows an interval, as a multiple of the largest gain


@dataclass(frozen=True)
class Gain:
    method: str
    colour: str
    count: float
    verdict: str
    percents: tuple[float, float, float]  # low, gain, high; NaN over a baseline that accepts nothing
    audit: str  # empty if nothing can check it
    audit_mark: str  # what follows it
    sets_scale: bool  # a control or a rejected method may be far out, and must not squeeze the others


@dataclass(frozen=True)
class Group:
    dataset: str
    detail: str
    gains: Sequence[Gain]


def gain_figure(groups: Sequence[Group], *, narrow: bool = False) -> Figure:
    """`narrow` gives each method two lines, for a phone."""
    step = 2 if narrow else 1
    lines = sum(step * (len(group.gains) + 1) + 0.5 for group in groups)
    width, above = (PHONE, 0.02) if narrow else (TWO_COLUMNS, _ABOVE)
    left, right = (0.12, 1.7) if narrow else (1.85, 4.05)
    height = above + lines * _LINE + _BELOW
    figure = Figure(figsize=(width, height))
    axis = figure.add_axes((left / width, _BELOW / height, (right - left) / width, lines * _LINE / height))
    axis.set(xlim=_limits(groups), ylim=(lines - 0.6, -0.6), yticks=[], xlabel="Gain over the baseline (%)")
    axis.spines["left"].set_visible(False)
    axis.xaxis.set_major_locator(MaxNLocator(4 if narrow else 6, steps=[1, 2, 5, 10]))
    axis.xaxis.set_major_formatter(
        FuncFormatter(lambda value, _: _signed(f"{value:+,g}") if abs(value) > 1e-9 else "0")
    )
    inches_and_lines = blended_transform_factory(figure.dpi_scale_trans, axis.transData)

    def write(x: float, line: float, text: str, **style: Any) -> None:
        figure.text(x, line, text, transform=inches_and_lines, **{"va": "center", "fontsize": 6.5, **style})

    if not narrow:
        for x, title, side in ((4.6, "Accepted", "right"), (5.1, "Gain", "right"), (5.2, "Verdict", "left")):
            write(x, -1.3, title, ha=side, weight="bold")
        write(width - 0.03, -1.3, "Audit", ha="right", weight="bold")
    line = 0.0
    for group in groups:
        bottom = line + step * (len(group.gains) + 1) - 0.5
        axis.axhspan(
            line - 0.5, line + step - 0.5, -left / (right - left), (width - left) / (right - left), color="#eeeeee",
            lw=0, clip_on=False,
        )  # fmt: skip
        write(0.03, line, _fitted(group.dataset, 48 if narrow else 70), weight="bold")
        write(0.03 if narrow else width - 0.03, line + step - 1, group.detail, ha="left" if narrow else "right")
        if not narrow:
            axis.plot([0, 0], [line + 0.5, bottom], **GUIDE)
        for gain in group.gains:
            line += step
            second, colour = line + step - 1, _AUDIT_COLOURS.get(gain.audit, _FAINT)
            is_found = gain.verdict in ("more", "fewer") and gain.audit != "invalid"
            verdict = {"color": "black", "weight": "bold"} if is_found else {"color": _FAINT}
            write(0.03 if narrow else 0.1, line, _fitted(gain.method, 30))
            _draw_interval(axis, second, gain)
            if narrow:
                axis.plot([0, 0], [second - 0.5, second + 0.5], color=GREY, linewidth=0.5, zorder=1)
                write(width - 0.03, line, f"audit: {gain.audit or 'none'}{gain.audit_mark}", ha="right", color=colour)
                said = " ".join(filter(None, (_percent(gain), gain.verdict.removesuffix(" to tell"))))
                write(width - 0.03, second, said, ha="right", **verdict)
                continue
            write(4.6, line, f"{gain.count:,.0f}", ha="right")
            write(5.1, line, _percent(gain), ha="right")
            write(5.2, line, gain.verdict, **verdict)
            write(width - 0.03, line, (gain.audit or "none") + gain.audit_mark, ha="right", color=colour)
        line += step + 0.5
    return figure


def _limits(groups: Sequence[Group]) -> tuple[float, float]:
    gains = [gain for group in groups for gain in group.gains if np.isfinite(gain.percents).all()]
    scaled = [gain for gain in gains if gain.sets_scale and gain.verdict != "baseline"] or gains
    low, middle, high = np.array([(-1, 0, 1), *(gain.percents for gain in scaled)]).T
    reach = max(_WIDEST * np.abs(middle).max(), 25)
    least, most = max(low.min(), -reach), min(high.max(), reach)
    return least - 0.05 * (most - least), most + 0.05 * (most - least)


def _draw_interval(axis: Axes, line: float, gain: Gain) -> None:
    if gain.verdict == "baseline":
        axis.plot(0, line, "D", color=gain.colour, markersize=3)
    elif np.isfinite(gain.percents).all():
        (least, most), (low, middle, high) = axis.get_xlim(), gain.percents
        axis.plot(np.clip([low, high], least, most), [line, line], color=gain.colour, solid_capstyle="butt")
        for end, marker, is_beyond in ((least, "<", low < least), (most, ">", high > most)):
            if is_beyond:
                axis.plot(end, line, marker, color=gain.colour, markersize=3, clip_on=False)
        axis.plot(
            middle, line, "o", color=gain.colour, mfc=gain.colour if gain.verdict in ("more", "fewer") else "white"
        )


def _percent(gain: Gain) -> str:
    percent = gain.percents[1]
    return _signed(f"{percent:+,.{1 if abs(percent) < 100 else 0}f}%") if np.isfinite(percent) else ""


def _signed(number: str) -> str:
    return number.replace("-", "\N{MINUS SIGN}")


def _fitted(text: str, width: int) -> str:
    return shortened(text, width * len(text) // max(text_width(text), 1))

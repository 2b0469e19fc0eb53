"""Audited against claimed error, on axes that stretch the low end."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from psmbench.evaluation.audit import AUDITED_Q, UPPER_ESTIMATORS
from psmbench.report.style import COLOURS, GUIDE, Panel, add_legend, new_figure

TOP = 0.2  # of the error axis
_TICKS = (0, 1, 2, 5, 10, 20)
_CLAIMED_TICKS = (0, 0.5, 1, 2, 5, 10)


def frame_errors(axis: Axes) -> None:
    """Square-root axes in percent, on which 0 to 2% takes a third to a half of the room; and the diagonal."""
    root = (lambda x: np.sign(x) * np.sqrt(np.abs(x)), lambda x: x * np.abs(x))
    axis.plot([0, 100 * AUDITED_Q[-1]], [0, 100 * AUDITED_Q[-1]], **GUIDE)
    axis.set_xscale("function", functions=root)
    axis.set_yscale("function", functions=root)
    axis.set_xticks(_CLAIMED_TICKS, [f"{tick:g}" for tick in _CLAIMED_TICKS])
    axis.set_yticks(_TICKS, [f"{tick:g}" for tick in _TICKS])
    axis.set(xlim=(0, 100 * AUDITED_Q[-1]), ylim=(0, 100 * TOP))


def audit_figure(estimates: Mapping[str, pd.DataFrame]) -> Figure:
    """A panel for each title, with one tool's upper estimate and lower bound, and their limits."""
    panels = [Panel(title, simulated=False) for title in estimates]
    figure, axes = new_figure(panels, "Claimed FDR (%)", "Audited error (%)", height=2.2)
    for axis, rows in zip(axes, estimates.values(), strict=True):
        upper = next(name for name in UPPER_ESTIMATORS if name in set(rows["estimator"]))
        for name, label, colour in zip((upper, "lower"), ("Upper estimate", "Lower bound"), COLOURS, strict=False):
            own = (100 * rows.loc[rows["estimator"] == name, ["q", "error", "low", "high"]]).clip(upper=100 * TOP)
            axis.plot(own["q"], own["error"], color=colour, marker="o", markersize=2, label=f"{label}, with limits")
            axis.fill_between(own["q"], own["low"], own["high"], color=colour, alpha=0.15, lw=0)
            if len(own) == 1:
                axis.vlines(own["q"], own["low"], own["high"], color=colour)
        frame_errors(axis)
    add_legend(figure)
    return figure

"""Keller et al. (2002): PeptideProphet."""

from collections.abc import Iterator

import numpy as np

from psmbench.evaluation.measures.probabilities import CALIBRATION, MIXTURES
from psmbench.report.claims.base import AGREEMENTS, Claim, Finding, checked, holds, percent_change
from psmbench.report.sections.probabilities import sensitivities
from psmbench.report.view import View

REFERENCE = "keller-2002"
_CLOSE = 0.05
_WIDEST_CHANCE = 0.15  # beyond it, even a poor model would pass
_FILTERS = tuple(f"filter-{number}" for number in range(1, 6))


def claims(view: View) -> Iterator[Claim]:
    """Of the model as the paper has it, without decoys, where the suite ran that."""
    methods = {
        label: method
        for label in view.by_dataset(CALIBRATION)
        if (method := view.find(label, "peptideprophet", use_decoys=False) or view.find(label, "peptideprophet"))
    }
    yield from checked(
        view, "A Gaussian fits the correct matches and a gamma the wrong ones (here: cumulative shares within 0.1).",
        "close", "{:.2f} for the correct; {:.2f} for the wrong",
        (found for pair in methods.items() for found in _fits(view, *pair)),
    )  # fmt: skip
    yield from checked(
        view, f"Computed probabilities match the actual ones (here: within {_CLOSE}, or as near as chance allows).",
        "good over most of the range",
        "{:.3f} apart over the range, where chance allows {:.3f}; {:.3f} over deciles, where it allows {:.3f}",
        (_calibration(view, *pair) for pair in methods.items()),
    )  # fmt: skip
    yield from checked(
        view, f"Predicted sensitivity and error match the observed (here: within {_CLOSE} on average).", "agree well",
        "{:.3f} apart in sensitivity; {:.3f} in error", (_predictions(view, *pair) for pair in methods.items()),
    )  # fmt: skip
    against = {label: _against_filters(view, label, method) for label, method in methods.items()}
    yield from checked(
        view, "At the same error, it is more sensitive than each of the fixed filters.", "all five", "{:.0f} of {:.0f}",
        (
            Finding(label, holds(wins == len(pairs), in_part=wins > 0), [wins, len(pairs)])
            for label, pairs in against.items()
            for wins in [sum(ours > theirs for ours, theirs, _ in pairs.values())]
            if pairs
        ),
    )  # fmt: skip
    strictest = {label: pairs[_FILTERS[-1]] for label, pairs in against.items() if _FILTERS[-1] in pairs}
    yield from checked(
        view, "It finds far more than the filter that asks for two tryptic termini (here: 30% more).",
        "89% against 61%, at an error of 2.5%", "{:.0%} against {:.0%}, at an error of {:.1%}",
        (
            Finding(label, holds(percent_change(*rates[:2]) >= 30, in_part=rates[0] > rates[1]), rates)
            for label, rates in strictest.items()
        ),
    )  # fmt: skip


def _calibration(view: View, label: str, method: str) -> Finding:
    """A few dozen matches have each middling probability, so even exact probabilities miss by chance."""
    names = ("calibration_gap", "calibration_gap_limit", "decile_gap", "decile_gap_limit")
    values = [view.metric(label, method, name) for name in names]
    agreements = calibration_agreement(*values[:2]), calibration_agreement(*values[2:])
    return Finding(label, max(agreements, key=AGREEMENTS.index), values)


def calibration_agreement(gap: float, chance: float) -> str:
    if gap <= chance and chance > _WIDEST_CHANCE:
        return "inconclusive"
    limit = max(chance, _CLOSE)
    return holds(gap <= limit, in_part=gap <= limit + _CLOSE)


def _closeness(label: str, distances: list[float], limit: float) -> Finding:
    return Finding(label, holds(max(distances) <= limit, in_part=max(distances) <= 2 * limit), distances)


def _fits(view: View, label: str, method: str) -> Iterator[Finding]:
    """For each charge with enough correct matches to have a shape."""
    rows = view.table(MIXTURES, dataset=label, method=method, seed=view.job(label, method).seed)
    for charge, bins in rows.groupby("charge") if len(rows) else ():
        if bins["correct"].sum() >= 100:
            gaps = [view.metric(label, method, f"mixture_misfit_{charge}_{side}") for side in ("correct", "incorrect")]
            yield _closeness(label, gaps, 0.1)


def _predictions(view: View, label: str, method: str) -> Finding:
    return _closeness(label, [view.metric(label, method, f"{rate}_gap") for rate in ("sensitivity", "error")], _CLOSE)


def _against_filters(view: View, label: str, method: str) -> dict[str, tuple[float, float, float]]:
    """By filter: the method's sensitivity at the filter's error, the filter's own, and that error."""
    rows, total = sensitivities(view, label)
    curve = rows[rows["method"] == method].groupby("error")["sensitivity"].mean()
    found = {}
    for name in _FILTERS:
        error, correct = (view.metric(label, view.find(label, name), f"filter_{rate}") for rate in ("error", "correct"))
        if not np.isnan(error):
            found[name] = curve[curve.index <= error].iloc[-1], correct / total, error
    return found

"""A paper's claim, and the rules that decide whether these results agree with it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from psmbench.report.blocks import listed
from psmbench.report.view import View

AGREEMENTS = ("agrees", "partly", "inconclusive", "disagrees", "simulation only", "not checked")
_MOST_LISTED = 4


@dataclass(frozen=True)
class Claim:
    statement: str
    paper: str  # the paper's figure
    ours: str = "these results hold nothing to check it with"
    agreement: str = "not checked"  # one of `AGREEMENTS`
    datasets: Sequence[str] = ()  # labels


@dataclass(frozen=True)
class Finding:
    """What one dataset says of a claim."""

    dataset: str
    agreement: str
    values: Sequence[float]


def checked(view: View, statement: str, paper: str, ours: str, findings: Iterable[Finding]) -> Iterator[Claim]:
    """One claim for the real datasets, and one for the simulated, which can neither confirm nor refute a paper.

    `ours` is a format string with one field for each of a finding's values, which are listed, or given as a
    range if there are many.
    """
    usable = [finding for finding in findings if np.isfinite(finding.values).all()]
    if not usable:
        yield Claim(statement, paper)
    for simulated in (False, True):
        if own := [finding for finding in usable if view.datasets[finding.dataset].simulated == simulated]:
            ranges = map(_Values, zip(*(finding.values for finding in own), strict=True))
            agreements, text = [finding.agreement for finding in own], ours.format(*ranges)
            if len(set(agreements)) > 1 and not simulated:
                text += f" ({tally(agreements)})"
            agreement = "simulation only" if simulated else overall(agreements)
            yield Claim(statement, paper, text, agreement, [finding.dataset for finding in own])


def tally(agreements: Sequence[str]) -> str:
    """Such as: agrees: 2, disagrees: 1."""
    return ", ".join(f"{kind}: {agreements.count(kind)}" for kind in AGREEMENTS if kind in agreements)


def overall(agreements: Sequence[str]) -> str:
    """What several findings say together. One that is too small to tell does not outvote those that can."""
    agreements = [agreement for agreement in agreements if agreement != "inconclusive"] or agreements
    if len(set(agreements)) > 1 and {"agrees", "partly"} & set(agreements):
        return "partly"
    return max(sorted(agreements), key=agreements.count)


def holds(condition: bool, *, in_part: bool = False) -> str:
    return "agrees" if condition else "partly" if in_part else "disagrees"


def gain_agreement(comparison: Mapping[str, Any], least_percent: float = 0.0) -> str:
    """Of a claimed gain of `least_percent` or more, by the paired interval of the difference."""
    if comparison["call"] != "noise":
        is_gain = comparison["call"] == "more"
        return holds(is_gain and not comparison["percent"] < least_percent, in_part=is_gain)
    percent_per_count = comparison["percent"] / comparison["difference"] if comparison["difference"] else np.nan
    return "disagrees" if comparison["high"] * percent_per_count < least_percent else "inconclusive"


def gain_finding(dataset: str, comparison: Mapping[str, Any], least_percent: float = 0.0) -> Finding:
    return Finding(dataset, gain_agreement(comparison, least_percent), [comparison["percent"]])


def loss_finding(dataset: str, comparison: Mapping[str, Any], least_percent: float = 0.0) -> Finding:
    mirrored = {name: -comparison[name] for name in ("difference", "percent")} | {"high": -comparison["low"]}
    call = {"more": "fewer", "fewer": "more"}.get(comparison["call"], "noise")
    return Finding(dataset, gain_agreement(mirrored | {"call": call}, least_percent), [comparison["percent"]])


def parity_agreement(is_close: bool, is_noise: bool) -> str:
    """Of a claim that two things are alike. A large gap within noise shows nothing, and so does not agree."""
    return "agrees" if is_close else "inconclusive" if is_noise else "disagrees"


def size_agreement(percent: float, least_percent: float) -> str:
    """Of a claimed gain for which there is no interval: half of its size agrees in part."""
    return holds(percent >= least_percent, in_part=percent >= least_percent / 2)


def percent_change(new: float, old: float) -> float:
    return 100 * (new / old - 1) if old else np.inf if new else np.nan


@dataclass(frozen=True)
class _Values:
    values: Sequence[float]

    def __format__(self, spec: str) -> str:
        if len(self.values) <= _MOST_LISTED:
            return listed([format(value, spec) for value in self.values])
        return " to ".join(dict.fromkeys(format(value, spec) for value in (min(self.values), max(self.values))))

"""Spivak et al. (2012): learning the peak heights of XCorr."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from psmbench.evaluation.measures.differences import COMPARISONS
from psmbench.evaluation.measures.dilution import DILUTION
from psmbench.report.claims.base import (
    Claim,
    Finding,
    checked,
    gain_agreement,
    gain_finding,
    holds,
    loss_finding,
    parity_agreement,
    percent_change,
    size_agreement,
)
from psmbench.report.view import View
from psmbench.tables.psms import ION_FEATURES

REFERENCE = "spivak-2012-xcorr"
_LOSS_FEATURES = {name for name in ION_FEATURES if name.endswith(("nh3", "h2o", "co"))}
_FEWEST_TO_JUDGE = 200  # replicated peptides; of fewer, a gain of 5% is a handful
_CHANGE = "{:+.1f}%"


def claims(view: View) -> Iterator[Claim]:
    pairs = _linear_pairs(view)
    for decoys, kind, paper in (("reverse", "reversed", "+10 to +40%"), ("shuffle", "shuffled", "+10 to +50%")):
        own = [pair for pair in pairs if (view.datasets[pair["dataset"]].search or {}).get("decoys") == decoys]
        statement = f"With {kind} decoys, the extended features give a linear ranker more peptides."
        findings = (
            Finding(pair["dataset"], gain_agreement(pair, 10), [pair["percent"], _looser_gain(view, pair)])
            for pair in own
        )
        yield from checked(view, statement, paper, "{:+.1f}%; at q ≤ 5%, {:+.1f}%", findings)
    yield from _outside_checks(view, pairs)
    yield from _dilution(view)
    yield from checked(
        view, "The flanking peaks get no weight (here: negative, or under a tenth of that of b or y).",
        "zero on most datasets", "{:+.2f}, beside {:+.2f} for b or y",
        (_flank_weight(view, pair["dataset"], pair["method"]) for pair in pairs),
    )  # fmt: skip
    yield from _peak_models(view)
    yield from _ablations(view)


def _linear_pairs(view: View) -> list[dict[str, Any]]:
    pairs = view.table(COMPARISONS, setting="features", level="peptide").to_dict("records")
    return [
        pair
        for pair in pairs
        if pair["method"] == view.find(pair["dataset"], "linear", features="extended", exclude=[])
        and view.count(pair["dataset"], pair["against"], "peptide")
    ]


def _looser_gain(view: View, pair: dict[str, Any]) -> float:
    curves = (view.curve(pair["dataset"], pair[side], "peptide") for side in ("method", "against"))
    return percent_change(*(curve["accepted"][curve["q"] == 0.05].mean() for curve in curves))


def _outside_checks(view: View, pairs: list[dict[str, Any]]) -> Iterator[Claim]:
    def measured(metric: str) -> Iterator[tuple[str, float, float]]:
        for pair in pairs:
            label = pair["dataset"]
            yield label, view.metric(label, pair["method"], metric), view.metric(label, pair["against"], metric)

    many = {label for label, _, old in measured("replicated_peptides") if old >= _FEWEST_TO_JUDGE}
    gains = ((label, percent_change(new, old)) for label, new, old in measured("replicated_peptides"))
    yield from checked(
        view, "The extended features give more peptides found in two or more replicates.", "+5 to +30%", _CHANGE,
        (Finding(label, size_agreement(gain, 5) if label in many else "inconclusive", [gain]) for label, gain in gains),
    )  # fmt: skip
    yield from checked(
        view,
        "Their retention times agree between replicates about as well (here: within 1.5 times).",
        "comparable",
        "{:.2f} min apart, against {:.2f}",
        (
            Finding(label, holds(new <= 1.5 * old) if label in many else "inconclusive", [new, old])
            for label, new, old in measured("replicate_minutes_apart")
        ),
    )
    yield from checked(
        view,
        "More of their matches are within 10 ppm of the precursor.",
        "50 to 65%, against 40 to 55%",
        "{:.1f}%, against {:.1f}%",
        (
            Finding(label, size_agreement(new - old, 10), [new, old])
            for label, new, old in measured("mass_confirmed_percent")
            if "ppm"
            not in (view.datasets[label].search or {})["precursor_tolerance"]  # or the window has confirmed them
        ),
    )


def _dilution(view: View) -> Iterator[Claim]:
    findings: dict[str, list[Finding]] = {"total": [], "known": []}
    for label, rows in view.by_dataset(DILUTION).items():
        new, old = view.find(label, "qranker", features="extended"), view.find(label, "percolator", features="base")
        read = rows[rows["q"] == view.datasets[label].read_at_q]
        for column, mixes, least in (("total", read, 5.7), ("known", read[read["fmol"].between(50, 250)], 6.6)):
            if new and old and len(mixes):
                sums = mixes.groupby(["method", "seed"])[column].sum().groupby("method").mean()
                gain = percent_change(sums[new], sums[old])
                findings[column].append(Finding(label, size_agreement(gain, least), [gain]))
    statement = "Along a dilution, Q-ranker on the extended features finds more peptides than Percolator on the base."
    yield from checked(view, statement, "+5.7 to +10.3%", _CHANGE, findings["total"])
    statement = "It also finds more peptides of the spiked proteins, at 54 to 217 fmol."
    yield from checked(view, statement, "+6.6 to +8.6%", _CHANGE, findings["known"])


def _flank_weight(view: View, dataset: str, method: str) -> Finding:
    flank, b, y = (view.metric(dataset, method, f"weight_xcorr_{ion}") for ion in ("flank", "b", "y"))
    return Finding(dataset, holds(flank < 0.1 * max(abs(b), abs(y))), [flank, float(np.maximum(b, y))])


def _is_hcd(view: View, label: str) -> bool:
    return "HCD" in f"{view.datasets[label].name} {view.datasets[label].instrument}".upper()


def _peak_models(view: View) -> Iterator[Claim]:
    changes = view.table(COMPARISONS, setting="search.peak_heights", level="peptide").to_dict("records")
    for statement, paper, is_hcd, without_b, finding in (
        ("On CID spectra, a search without flanking peaks finds more.", "more", False, False, gain_finding),
        ("On CID spectra, a search without b ions too finds fewer.", "fewer", False, True, loss_finding),
        ("On HCD spectra, a search without flanking peaks and b ions finds more.", "more", True, True, gain_finding),
    ):
        own = [
            row
            for row in changes
            for heights in [(view.datasets[row["dataset"]].search or {})["peak_heights"]]
            if heights.get("flank") == 0
            and (heights.get("b") == 0, _is_hcd(view, row["dataset"])) == (without_b, is_hcd)
        ]
        yield from checked(view, statement, paper, _CHANGE, (finding(row["dataset"], row) for row in own))


def _ablations(view: View) -> Iterator[Claim]:
    def without(features: set[str], *, hcd: tuple[bool, ...]) -> Iterator[dict[str, Any]]:
        for row in view.table(COMPARISONS, setting="exclude", level="peptide").to_dict("records"):
            excluded = set(view.job(row["dataset"], row["method"]).params["exclude"])
            if excluded == features and _is_hcd(view, row["dataset"]) in hcd:
                yield row

    yield from checked(
        view, "Leaving XCorr itself out of the extended features costs a little.", "-3%", _CHANGE,
        (loss_finding(row["dataset"], row, 1.5) for row in without({"xcorr"}, hcd=(False, True))),
    )  # fmt: skip
    yield from checked(
        view, "Leaving out the neutral losses too costs more on CID spectra.", "-9%", _CHANGE,
        (loss_finding(row["dataset"], row, 6) for row in without({"xcorr", *_LOSS_FEATURES}, hcd=(False,))),
    )  # fmt: skip
    yield from checked(
        view, "On HCD spectra it costs next to nothing (here: under 5%).", "almost the same", _CHANGE,
        (
            Finding(row["dataset"], parity_agreement(row["percent"] > -5, row["call"] == "noise"), [row["percent"]])
            for row in without({"xcorr", *_LOSS_FEATURES}, hcd=(True,))
        ),
    )  # fmt: skip

"""Lin et al. (2014): parent-protein profiling. XCorr stands for SEQUEST, and the Poisson score for OMSSA."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from psmbench.evaluation.measures.conformance import SLICE_PEPTIDES, SUBSETS, TRENDS, UNKNOWN_ABUNDANCE, chi_square_p
from psmbench.report.claims.base import Claim, Finding, checked, holds, parity_agreement, percent_change, size_agreement
from psmbench.report.view import View

REFERENCE = "lin-2014"
_SIGNIFICANT = 0.01
_AGAINST = "{:.1f}%, against {:.1f}%"


def claims(view: View) -> Iterator[Claim]:
    scores = [
        (label, view.metric(label, method, "conformance"), view.metric(label, method, "decoy_conformance"))
        for label, method in view.entries
    ]
    yield from checked(
        view, "Accepted peptides conform to their slice far more often than decoys (here: twice as often).",
        "83 to 89%, against 15 to 27%", _AGAINST,
        (Finding(label, holds(targets >= 2 * decoys), [targets, decoys]) for label, targets, decoys in scores),
    )  # fmt: skip
    shares = [(label, view.metric(label, method, "conformance")) for label, method in (*view.entries, *view.lists)]
    yield from checked(
        view, "Most accepted peptides conform to their slice (here: 75% or more).", "83 to 89%", "{:.1f}%",
        (Finding(label, holds(share >= 75, in_part=share >= 50), [share]) for label, share in shares),
    )  # fmt: skip
    yield from checked(
        view, "OMSSA's peptides conform more often than SEQUEST's.", "87.6 to 88.8%, against 84.4%", _AGAINST,
        _poisson_against_xcorr(view),
    )  # fmt: skip
    yield from checked(
        view, "The union of OMSSA's parameter sets holds more peptides than the best one.", "+7.6%", "{:+.1f}%",
        _union_gains(view),
    )  # fmt: skip
    for statement, paper, over, within, subset, is_lower in (
        (
            "Peptides that only one of OMSSA's parameter sets finds conform less.",
            "61.1%, against 86.2% in the union",
            "parameters",
            "poisson, b/y",
            "1 of",
            True,
        ),
        ("So do those that only one of Mascot's finds.", "lower", "parameters", "binomial, b/y", "1 of", True),
        (
            "SEQUEST's peptides from only one ion screen conform less.",
            "lower, p < 0.001",
            "screen",
            "xcorr",
            "only",
            True,
        ),
        (
            "OMSSA's peptides from only one ion screen conform as well as the rest (here: within 5 points).",
            "still high",
            "screen",
            "poisson",
            "only",
            False,
        ),
        (
            "Peptides that only SEQUEST or only OMSSA finds conform less.",
            "lower, against 89.0% for both",
            "scorer",
            "xcorr and poisson",
            "only",
            True,
        ),
    ):
        yield from checked(
            view, statement, paper, _AGAINST + " in the union", _subsets(view, over, within, subset, is_lower)
        )
    for statement, paper, by in (
        ("Conformance rises with the parent's abundance.", "59.4% to 86.8%; p = 6e-36", "log_abundance"),
        ("Conformance rises with the distance from the threshold.", "63.3% to 92.9%; p = 7e-80", "distance"),
    ):
        yield from checked(view, statement, paper, "{:.1f}% to {:.1f}%; p = {:.0e}", _trends(view, by))


def _searches(view: View, source: str, score: str) -> pd.DataFrame:
    """The peptides of each b/y search by one score, for the first seed."""
    labels = [
        label
        for label, dataset in view.datasets.items()
        if dataset.source == source
        and dataset.search
        and (dataset.search["score"], dataset.search["ions"]) == (score, "by")
    ]
    rows = view.table(SLICE_PEPTIDES, is_decoy=False)
    return rows[rows["dataset"].isin(labels) & (rows["seed"] == rows["seed"].min())]


def _poisson_against_xcorr(view: View) -> Iterator[Finding]:
    for label in view.by_dataset(SUBSETS):
        source = view.datasets[label].source
        theirs = _searches(view, source, "xcorr")["conforms"]
        for _, ours in _searches(view, source, "poisson").groupby("dataset")["conforms"]:
            counts = np.array([[side.sum(), (~side).sum()] for side in (ours, theirs)])
            agreement = holds(ours.mean() > theirs.mean()) if chi_square_p(counts) < _SIGNIFICANT else "inconclusive"
            yield Finding(label, agreement, [100 * ours.mean(), 100 * theirs.mean()])


def _union_gains(view: View) -> Iterator[Finding]:
    for label in view.by_dataset(SUBSETS):
        found = _searches(view, view.datasets[label].source, "poisson")
        if found["dataset"].nunique() > 1:
            gain = percent_change(
                len(found.drop_duplicates(["run", "sequence"])), found.groupby("dataset").size().max()
            )
            yield Finding(label, size_agreement(gain, 5), [gain])


def _subsets(view: View, over: str, within: str, subset: str, is_lower: bool) -> Iterator[Finding]:
    for label, rows in view.by_dataset(SUBSETS, over=over, within=within).items():
        union = rows["conformance"].iloc[-1]
        for row in rows[rows["subset"].str.contains(subset)].itertuples():
            if not is_lower:
                agreement = parity_agreement(row.conformance >= union - 5, row.p >= _SIGNIFICANT)
            else:
                agreement = holds(row.conformance < union) if row.p < _SIGNIFICANT else "inconclusive"
            yield Finding(label, agreement, [row.conformance, union])


def _trends(view: View, by: str) -> Iterator[Finding]:
    """For XCorr, from the lowest bin to the highest, of those with enough peptides to say."""
    for label, rows in view.by_dataset(TRENDS, by=by, scorer="xcorr").items():
        bins = rows[(rows["bin"] != UNKNOWN_ABUNDANCE) & (rows["conforming"] + rows["nonconforming"] >= 20)]
        if len(bins) > 1:
            low, high, p = bins["conformance"].iloc[0], bins["conformance"].iloc[-1], rows["p"].iloc[0]
            yield Finding(label, holds(high > low) if p < _SIGNIFICANT else "inconclusive", [low, high, p])

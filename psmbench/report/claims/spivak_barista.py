"""Spivak et al. (2012): Barista, which is trained on the proteins themselves."""

from collections.abc import Iterator

from psmbench.evaluation.measures.differences import COMPARISONS
from psmbench.evaluation.measures.protein_lists import GOLD_STANDARD, OVERLAPS
from psmbench.report.claims.base import (
    Claim,
    Finding,
    checked,
    gain_agreement,
    gain_finding,
    holds,
    parity_agreement,
    percent_change,
    size_agreement,
)
from psmbench.report.sections.protein_training import trained_levels
from psmbench.report.view import View

REFERENCE = "spivak-2012-barista"
_CHANGE = "{:+.1f}%"
_BY_VERDICT = {"valid": "agrees", "invalid": "disagrees", "inconclusive": "inconclusive"}


def claims(view: View) -> Iterator[Claim]:
    for statement, paper, cross_fit, rival, least in (
        (
            "Scored on its training data, Barista finds more proteins than ProteinProphet.",
            "+18 to +34%",
            False,
            "proteinprophet",
            18,
        ),
        ("Scored on its training data, it finds more than IDPicker.", "+20 to +30%", False, "idpicker", 20),
        (
            "On held-out data it still finds more than ProteinProphet.",
            "in nearly every case",
            True,
            "proteinprophet",
            0,
        ),
    ):
        found = {
            label: view.comparison(label, *pair, "protein") for label, pair in _rivals(view, rival, cross_fit).items()
        }
        findings = (gain_finding(label, row, least) for label, row in found.items() if row)
        yield from checked(view, statement, paper, _CHANGE, findings)
    overfit = view.table(COMPARISONS, setting="cross_fit", level="protein").to_dict("records")
    yield from checked(
        view,
        "It finds about as many on held-out data as on its training data (here: within 5%).",
        "similar",
        "{:+.1f}% on its training data",
        (
            Finding(
                row["dataset"], parity_agreement(abs(row["percent"]) <= 5, row["call"] == "noise"), [row["percent"]]
            )
            for row in overfit
            if view.job(row["dataset"], row["method"]).name == "barista"
        ),
    )
    yield from checked(
        view, "It controls the error among proteins.", "by decoys", "{:.1f}% at a claimed {:.0f}%", _audits(view)
    )
    yield from _lists(view, _rivals(view, "proteinprophet", cross_fit=True))
    yield from _levels(view)


def _rivals(view: View, rival: str, cross_fit: bool) -> dict[str, tuple[str, str]]:
    """By dataset, the labels of Barista and of another protein method."""
    pairs = {}
    for label in view.datasets:
        barista = view.find(label, "barista", level="protein", cross_fit=cross_fit)
        others = [method for method in view.methods(label, "protein") if view.job(label, method).name == rival]
        if barista and others:
            pairs[label] = barista, others[0]
    return pairs


def _audits(view: View) -> Iterator[Finding]:
    for label in view.datasets:
        barista = view.find(label, "barista", level="protein", cross_fit=True)
        if barista and (audit := view.audit(label, barista, "protein")) and audit["audited_on"] == label:
            yield Finding(label, _BY_VERDICT[audit["verdict"]], [100 * audit["error"], 100 * audit["q"]])


def _lists(view: View, pairs: dict[str, tuple[str, str]]) -> Iterator[Claim]:
    yield from checked(
        view, "At equal length, its list holds more of an outside gold standard than ProteinProphet's (here: by 2%).",
        "more", _CHANGE, _gold_gains(view, pairs),
    )  # fmt: skip
    yield from checked(
        view, "More of the proteins that only it finds are in that standard.", "32, 71 and 80%, against 11, 58 and 78%",
        "{:.0f}%, against {:.0f}%", _own_finds(view, pairs),
    )  # fmt: skip
    for statement, paper, ours, metric, sign in (
        (
            "A larger share of its proteins are one-hit.",
            "5 to 6%, against 3%",
            "{:.0f}%, against {:.0f}%",
            "one_hit_percent",
            1,
        ),
        (
            "Its one-hit proteins are shorter.",
            "138 and 272 residues, against 236 and 506",
            "{:.0f}, against {:.0f}",
            "one_hit_length",
            -1,
        ),
    ):
        values = {label: [view.metric(label, method, metric) for method in pair] for label, pair in pairs.items()}
        findings = (
            Finding(label, size_agreement(sign * percent_change(*two), 40), two) for label, two in values.items()
        )
        yield from checked(view, statement, paper, ours, findings)


def _gold_gains(view: View, pairs: dict[str, tuple[str, str]]) -> Iterator[Finding]:
    """At the depth to which ProteinProphet's list is accepted."""
    for label, rows in view.by_dataset(GOLD_STANDARD).items():
        if label in pairs:
            confirmed = rows.pivot_table(index="rank", columns="method", values="confirmed")
            reached = confirmed.reindex(columns=list(pairs[label])).dropna()
            if len(reached := reached[reached.index <= view.count(label, pairs[label][1], "protein")]):
                gain = percent_change(*reached.iloc[-1])
                yield Finding(label, size_agreement(gain, 2), [gain])


def _own_finds(view: View, pairs: dict[str, tuple[str, str]]) -> Iterator[Finding]:
    for label in (label for label in view.by_dataset(GOLD_STANDARD) if label in pairs):
        for row in view.table(OVERLAPS, dataset=label, q=view.datasets[label].read_at_q).to_dict("records"):
            if {row["method"], row["against"]} == set(pairs[label]) and row["first_only"] and row["second_only"]:
                shares = [100 * row[f"{side}_only_gold"] / row[f"{side}_only"] for side in ("first", "second")]
                ours, theirs = shares if row["method"] == pairs[label][0] else shares[::-1]
                enough = min(row["first_only"], row["second_only"]) >= 20
                yield Finding(label, holds(ours > theirs) if enough else "inconclusive", [ours, theirs])


def _levels(view: View) -> Iterator[Claim]:
    for level, rival, statement, paper in (
        ("protein", "psm", "Training on proteins finds more proteins than training on PSMs.", "clearly more"),
        ("peptide", "peptide", "It finds as many peptides as training on peptides (here: within 2%).", "as good"),
        ("psm", "psm", "It finds as many PSMs as training on PSMs (here: within 2%).", "as good"),
    ):
        findings = []
        for label in view.datasets:
            ours, theirs = map(trained_levels(view, label).get, ("protein", rival))
            if row := view.comparison(label, ours, theirs, level):
                is_as_good = parity_agreement(row["percent"] >= -2, row["call"] == "noise")
                agreement = gain_agreement(row) if level == "protein" else is_as_good
                findings.append(
                    Finding(label, agreement, [view.count(label, method, level) for method in (ours, theirs)])
                )
        yield from checked(view, statement, paper, "{:,.0f}, against {:,.0f}", findings)

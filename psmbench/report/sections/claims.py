"""Each paper's claims beside what these results show."""

import re
from importlib import import_module

import pandas as pd

from psmbench.harness.results.records import DatasetRecord
from psmbench.report.blocks import Block, Cite, Paragraph, Section, Table
from psmbench.report.claims.base import Claim, tally
from psmbench.report.contents import claims_module
from psmbench.report.view import View

_COARSEST_FINE_BIN = 0.1
_LABELLED = re.compile(r"(?i)\b(TMT|iTRAQ)|\+(144\.1|229\.1|304\.2)")
_RESOLVED = re.compile(r"(?i)high-resolution (HCD|fragments|precursors and fragments)|Orbitrap.*HCD")


def section(view: View) -> Section | None:
    view = view.as_run
    blocks: list[Block] = []
    for name, suite in view.results.suites.items():
        part = view if name == view.results.suite.name else view.part(name)
        for paper in suite.claims:
            module = import_module(claims_module(paper))
            claims: list[Claim] = list(module.claims(part))
            table = _table(part, paper, claims)
            outcome = tally([claim.agreement for claim in claims])
            blocks += [
                Paragraph(table, f" checks the claims of {paper} ", Cite(module.REFERENCE), f" ({outcome})."),
                table,
            ]
    if not blocks:
        return None
    opening = Paragraph(
        "These checks use other data than the papers did, and methods rebuilt from their descriptions. A simulation "
        "can neither confirm nor refute a paper, so its figure is shown without a verdict. The papers' spectra were "
        "of unlabelled peptides in ion traps, and the tables say where real data is of another kind."
    )
    return Section("Claims of the papers", [opening, *blocks])


def _table(view: View, paper: str, claims: list[Claim]) -> Table:
    rows = [(claim.statement, claim.paper, claim.ours, _data(view, claim), claim.agreement) for claim in claims]
    caption = (
        f"Claims of {paper}. Partly means that the direction is the same but the size is not, or that only some of the "
        "datasets agree. Inconclusive means that there is too little data to tell."
    )
    frame = pd.DataFrame(rows, columns=["Claim", "Paper", "Here", "Data", "Agreement"])
    return Table(f"claims-{paper}", caption, frame, verdicts=["Agreement"])


def _data(view: View, claim: Claim) -> str:
    datasets = {view.datasets[label].name: view.datasets[label] for label in claim.datasets}
    if all(dataset.simulated for dataset in datasets.values()):
        return f"simulated: {', '.join(datasets)}" if datasets else ""
    traits = {name: ", ".join(unlike_the_papers(dataset)) for name, dataset in datasets.items()}
    return "real: " + ", ".join(f"{name} ({text})" if text else name for name, text in traits.items())


def unlike_the_papers(dataset: DatasetRecord) -> list[str]:
    """How a dataset differs from ion-trap spectra of unlabelled peptides, as far as its manifest says."""
    search = dataset.search or {}
    is_resolved = search.get("bin_width", 1) <= _COARSEST_FINE_BIN or _RESOLVED.search(dataset.instrument)
    traits = {
        "high-resolution fragments": is_resolved,
        "instrument not stated": not (is_resolved or dataset.instrument),
        "isobaric labels": _LABELLED.search(" ".join((dataset.description, *search.get("fixed_mods", ())))),
    }
    return [trait for trait, holds in traits.items() if holds]

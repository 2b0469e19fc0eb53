"""Each paper's claims beside what these results show."""

from importlib import import_module

import pandas as pd

from psmbench.report.blocks import Block, Cite, Paragraph, Section, Table
from psmbench.report.claims.base import Claim, tally
from psmbench.report.contents import claims_module
from psmbench.report.view import View


def section(view: View) -> Section | None:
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
        "These checks use other data than the papers did, and methods rebuilt from their descriptions. A check on "
        "simulated data alone tests the simulator as much as the claim."
    )
    return Section("Claims of the papers", [opening, *blocks])


def _table(view: View, paper: str, claims: list[Claim]) -> Table:
    rows = [(claim.statement, claim.paper, claim.ours, _data(view, claim), claim.agreement) for claim in claims]
    caption = (
        f"Claims of {paper}. Partly means that the direction is the same but the size is not, or that only some of the "
        "datasets agree. Inconclusive means that the difference is within noise."
    )
    frame = pd.DataFrame(rows, columns=["Claim", "Paper", "Here", "Data", "Agreement"])
    return Table(f"claims-{paper}", caption, frame, verdicts=["Agreement"])


def _data(view: View, claim: Claim) -> str:
    simulated = {view.datasets[label].name: view.datasets[label].simulated for label in claim.datasets}
    if not simulated:
        return ""
    kind = "simulated only" if all(simulated.values()) else "real and simulated" if any(simulated.values()) else "real"
    return f"{kind}: {', '.join(simulated)}"

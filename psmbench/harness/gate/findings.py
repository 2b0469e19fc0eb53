"""What the gate found, and the exit status that follows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Call = Literal[
    "ok", "better", "new", "noted", "skipped", "worse", "missing", "failed", "stale", "changed", "invalid", "differs"
]
REGRESSIONS: tuple[Call, ...] = ("worse", "missing", "failed", "stale", "changed", "invalid")


@dataclass(frozen=True)
class Finding:
    dataset: str
    method: str
    level: str
    call: Call
    measure: str = "identifications"  # or audited error, protocol, premises, audit verdict or one of the user's
    before: float | None = None  # means over seeds
    after: float | None = None
    allowed: float | None = None
    note: str = ""


@dataclass(frozen=True)
class Comparison:
    suite: str
    findings: tuple[Finding, ...]

    @property
    def exit_status(self) -> int:
        """1 for a regression, 2 if something could not be compared, and otherwise 0."""
        calls = {finding.call for finding in self.findings}
        return 1 if calls.intersection(REGRESSIONS) else 2 if "differs" in calls else 0

    @property
    def passed(self) -> bool:
        return self.exit_status == 0


def differing(what: str, before: Sequence[str], after: Sequence[str]) -> list[str]:
    """A sentence on two lists of settings, unless they are the same."""
    if set(before) == set(after):
        return []
    return [f"{what} settings differ (was {_only_in(before, after)}; is {_only_in(after, before)})"]


def _only_in(lines: Sequence[str], others: Sequence[str]) -> str:
    return ", ".join(line for line in lines if line not in others) or "the default"

"""The gate, for pytest."""

from pathlib import Path
from typing import Any

from psmbench.harness.gate.compare import TOLERANCE
from psmbench.harness.gate.output import as_text
from psmbench.workflows.check import check
from psmbench.workflows.run import run


def assert_no_regression(
    suite: str | Path, baseline: str | Path, output: str | Path, *, tolerance: float = TOLERANCE, **options: Any
) -> None:
    """Run a suite into `output`, and fail with the table of what moved unless it passes `psmbench check`.

    `options` are those of `run`. MLflow and the report are off unless they are asked for.
    """
    __tracebackhide__ = True
    run(suite, output, **{"mlflow": False, "report": False, **options})
    comparison = check(output, baseline, tolerance=tolerance)
    if not comparison.passed:
        raise AssertionError(f"psmbench check against {baseline}:\n{as_text(comparison)}")

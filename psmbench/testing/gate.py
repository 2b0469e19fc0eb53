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
    """Run a suite, and fail with the table of what moved unless it passes `psmbench check`.

    Args:
        suite: A suite's name or TOML file.
        baseline: The baseline's TOML file.
        output: The results folder.
        tolerance: The share by which a count may always fall.
        **options: Those of `run_suite`. MLflow and the report are off unless they are asked for.

    Example:
        >>> _ = psmbench.check_results("results", "baseline.toml", update=True)
        >>> assert_no_regression("suite.toml", "baseline.toml", "results")
    """
    __tracebackhide__ = True
    run(suite, output, **{"mlflow": False, "report": False, **options})
    comparison = check(output, baseline, tolerance=tolerance)
    if not comparison.passed:
        raise AssertionError(f"psmbench check against {baseline}:\n{as_text(comparison)}")

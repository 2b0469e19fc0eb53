"""`psmbench log` as a function."""

from pathlib import Path

from psmbench.harness.results.evaluation import evaluate_results
from psmbench.harness.results.folder import Results
from psmbench.harness.results.store import Store
from psmbench.harness.tracking import mlflow_runs
from psmbench.report.build import report_files


def log(folder: str | Path, tracking_uri: str | None = None) -> int:
    """Log a results folder's jobs, their means and its report to MLflow, leaving out what is there already.

    Args:
        folder: A results folder.
        tracking_uri: MLflow's address. By default `MLFLOW_TRACKING_URI`, or else the folder's own database.

    Returns:
        How many jobs were logged.

    Example:
        >>> psmbench.log_results("results"), psmbench.log_results("results")
        (1, 0)
    """
    return log_folder(folder, tracking_uri).jobs


def log_folder(folder: str | Path, tracking_uri: str | None) -> mlflow_runs.Logged:
    results = Results.open(folder)
    with Store(results.folder).locked():
        uri = mlflow_runs.tracking_uri(results.folder, tracking_uri)
        return mlflow_runs.log_results(results, uri, evaluate_results(folder), report_files(results))

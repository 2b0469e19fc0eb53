"""`psmbench log` as a function."""

from pathlib import Path

from psmbench.harness import tracking
from psmbench.harness.evaluate import evaluate_results
from psmbench.harness.results import Results
from psmbench.harness.store import Store


def log(folder: str | Path, tracking_uri: str | None = None) -> int:
    """Log a results folder's jobs to MLflow, leaving out those that are there already. Returns how many were logged.

    The address is `tracking_uri`, or else `MLFLOW_TRACKING_URI`, or else the folder's own database.
    """
    results = Results.open(folder)
    with Store(results.folder).locked():
        uri = tracking.tracking_uri(results.folder, tracking_uri)
        return tracking.log_results(results, uri, evaluate_results(folder))

"""Log results to MLflow: one run for each job and commit, however often it is asked for."""

import logging
import os
import re
import threading
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from psmbench.harness.results.folder import Results
from psmbench.harness.results.store import read_json, write_json
from psmbench.harness.tracking.experiment import Experiment
from psmbench.harness.tracking.job_runs import job_run
from psmbench.support.errors import InputError, Unavailable
from psmbench.support.hashing import digest
from psmbench.support.progress import progress

DATABASE = "mlflow.db"
_STAMP, _STAMP_VERSION = "stages/logged.json", 1
# Unless the user says otherwise: MLflow's own defaults wait for minutes on a server that is down.
_DEFAULTS = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2", "MLFLOW_HTTP_REQUEST_TIMEOUT": "30"}
_making_database = threading.Lock()


def tracking_uri(folder: Path, asked: str | None = None) -> str:
    return asked or os.environ.get("MLFLOW_TRACKING_URI") or _own_uri(folder / DATABASE)


def shown_uri(uri: str) -> str:
    """Without any password."""
    return re.sub(r"(?<=://)[^/\s]*@", "", uri)


def warm_up(folder: Path, uri: str) -> None:
    """Make the folder's database, if it is to be used and is not there. That takes seconds, so it can go ahead."""
    path = folder / DATABASE
    with _making_database:
        if uri != _own_uri(path) or path.exists():
            return
        # MLflow cannot open a database whose making was cut short, so it is made aside.
        scratch = folder / "stages" / "partial" / f"{uuid.uuid4().hex[:12]}.db"
        scratch.parent.mkdir(parents=True, exist_ok=True)
        _client(_own_uri(scratch)).search_experiments()
        scratch.replace(path)


def log_results(results: Results, uri: str, evaluation: Any = None) -> int:
    """Log the finished and failed jobs that `uri` lacks, and return how many. Raises `Unavailable` if it cannot."""
    runs = [job_run(results, job, evaluation) for job in results.jobs if job.status in ("done", "failed")]
    experiment = os.environ.get("MLFLOW_EXPERIMENT_NAME") or results.suite.name
    is_own, database = uri == _own_uri(results.folder / DATABASE), results.folder / DATABASE

    def stamp() -> dict[str, Any]:
        contents = digest(experiment, [(run.key, run.since, run.content) for run in runs], database.stat().st_mtime_ns)
        return {"format_version": _STAMP_VERSION, "logged": contents}

    with suppress(InputError, OSError):  # importing MLflow would be most of an unchanged run's time
        if is_own and read_json(results.folder / _STAMP, _STAMP_VERSION) == stamp():
            return 0
    with _as_unavailable(uri), _one_at_a_time(uri):
        warm_up(results.folder, uri)
        artifacts = (results.folder / "mlartifacts").absolute().as_uri() if is_own else None
        logged = Experiment(_client(uri), experiment, artifacts)
        lacking = list(filter(logged.lacks, runs))
        with progress("Logging to MLflow", len(lacking)) as advance:
            for run in lacking:
                logged.log(run)
                advance(1)
    if is_own:
        write_json(results.folder / _STAMP, stamp())
    return len(lacking)


@contextmanager
def _one_at_a_time(uri: str) -> Iterator[None]:
    """Two processes that both find an SQLite database new would both make its tables, and break it."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):  # Windows, and some network disks, have no such locks
            if uri.startswith("sqlite:///"):
                import fcntl

                folder = Path(unquote(uri.removeprefix("sqlite:///").partition("?")[0])).parent
                folder.mkdir(parents=True, exist_ok=True)
                stack.callback(os.close, handle := os.open(folder, os.O_RDONLY))
                fcntl.flock(handle, fcntl.LOCK_EX)
        yield


def _own_uri(database: Path) -> str:
    return "sqlite:///" + database.absolute().as_posix().replace("%", "%25").replace("?", "%3F")


def _client(uri: str) -> Any:
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
    from mlflow import MlflowClient

    for noisy in ("mlflow", "alembic"):
        logging.getLogger(noisy).setLevel(logging.WARNING)
    return MlflowClient(uri)


@contextmanager
def _as_unavailable(uri: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # MLflow passes on those of requests, SQLAlchemy and any plug-in
        cause = "it does not answer" if "Max retries exceeded" in str(error) else " ".join(str(error).split())[:300]
        raise Unavailable(shown_uri(f"cannot log to MLflow at {uri}: {cause}")) from error

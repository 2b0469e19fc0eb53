"""Log results to MLflow: one run for each job and commit, however often it is asked for."""

import logging
import os
import re
import sqlite3
import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from psmbench.harness.results.folder import Results
from psmbench.harness.results.store import read_json, write_json
from psmbench.harness.tracking.experiment import Experiment
from psmbench.harness.tracking.grouping import log_mean, log_report
from psmbench.harness.tracking.job_runs import job_run
from psmbench.harness.tracking.mean_runs import curve_titles, mean_runs
from psmbench.harness.tracking.views import DEFAULT_SERVER, arrange, comparison_page
from psmbench.support.errors import InputError, Unavailable
from psmbench.support.hashing import digest
from psmbench.support.progress import progress

logger = logging.getLogger(__name__)

DATABASE, _ARTIFACTS = "mlflow.db", "mlartifacts"
_STAMP, _STAMP_VERSION = "stages/logged.json", 2
# Unless the user says otherwise: MLflow's own defaults wait for minutes on a server that is down.
_DEFAULTS = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2", "MLFLOW_HTTP_REQUEST_TIMEOUT": "30"}
_making_database = threading.Lock()


@dataclass(frozen=True)
class Logged:
    jobs: int  # those that were not there before
    uri: str  # without any password
    experiment_id: str

    @property
    def link(self) -> str:
        """To the comparison of the methods. A database has to be served first."""
        server = self.uri.rstrip("/") if self.uri.startswith("http") else DEFAULT_SERVER
        return f"{server}/{comparison_page(self.experiment_id)}"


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


def log_results(results: Results, uri: str, evaluation: Any = None, report: Mapping[str, str] | None = None) -> Logged:
    """Log what `uri` lacks of the finished and failed jobs, their means and the files of the `report`, given by hash.

    Raises `Unavailable` if it cannot.
    """
    runs = [job_run(results, job, evaluation) for job in results.jobs if job.status in ("done", "failed")]
    name, report = os.environ.get("MLFLOW_EXPERIMENT_NAME") or results.suite.name, report or {}
    is_own, database = uri == _own_uri(results.folder / DATABASE), results.folder / DATABASE

    def contents() -> str:
        jobs = [(run.key, run.since, run.content) for run in runs]
        return digest(uri, name, jobs, report, database.stat().st_mtime_ns)

    with suppress(InputError, OSError, KeyError):  # importing MLflow would be most of an unchanged run's time
        if is_own and (stamp := read_json(results.folder / _STAMP, _STAMP_VERSION))["logged"] == contents():
            return Logged(0, shown_uri(uri), stamp["experiment"])
    with _as_unavailable(uri), _one_at_a_time(uri):
        warm_up(results.folder, uri)
        artifacts = (file.absolute().parent / _ARTIFACTS).as_uri() if (file := _sqlite_file(uri)) else None
        if is_own and artifacts:
            _follow_move(database, artifacts)
        experiment, means = Experiment(_client(uri), name, artifacts), mean_runs(results, runs)
        lacking = list(filter(experiment.lacks, runs))
        with progress("Logging to MLflow", len(lacking) + len(means)) as advance:
            for run in lacking:
                experiment.log(run)
                advance(1)
            for mean in reversed(means):  # MLflow lists the newest first
                log_mean(experiment, mean)
                advance(1)
        try:
            with _as_unavailable(uri):
                report_run = log_report(experiment, results, report)
        except Unavailable as reason:  # a server's store of files may need rights that its runs do not
            logger.warning("the runs are logged, but the report is not attached: %s", reason)
            report_run, is_own = None, False  # no stamp, so that it is tried again
        arrange(experiment.client, experiment.id, curve_titles(results), report_run)
    if is_own:
        stamp = {"format_version": _STAMP_VERSION, "logged": contents(), "experiment": experiment.id}
        write_json(results.folder / _STAMP, stamp)
    return Logged(len(lacking), shown_uri(uri), experiment.id)


def _follow_move(database: Path, artifacts: str) -> None:
    """MLflow keeps the full path of each run's files and has no call to change it, but a results folder may move."""
    with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
        for (old,) in connection.execute("SELECT DISTINCT artifact_location FROM experiments").fetchall():
            if old != artifacts and old.startswith("file:") and old.endswith(f"/{_ARTIFACTS}"):
                for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
                    change = (
                        f"UPDATE {table} SET {column} = replace({column}, :old, :new) WHERE instr({column}, :old) = 1"
                    )
                    connection.execute(change, {"old": old, "new": artifacts})


def _sqlite_file(uri: str) -> Path | None:
    return Path(unquote(uri.removeprefix("sqlite:///").partition("?")[0])) if uri.startswith("sqlite:///") else None


@contextmanager
def _one_at_a_time(uri: str) -> Iterator[None]:
    """Two processes that both find an SQLite database new would both make its tables, and break it."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):  # Windows, and some network disks, have no such locks
            if file := _sqlite_file(uri):
                import fcntl

                folder = file.parent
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

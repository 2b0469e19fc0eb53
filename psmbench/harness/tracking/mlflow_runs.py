"""Log results to MLflow: one run for each job, however often it is asked for."""

import logging
import math
import os
import re
import threading
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from psmbench.harness.results.folder import Results
from psmbench.harness.results.records import CURVE_Q, Job
from psmbench.harness.results.store import read_json, write_json
from psmbench.harness.suites.suite import flatten
from psmbench.support.errors import InputError, Unavailable
from psmbench.support.hashing import digest
from psmbench.support.progress import progress

DATABASE = "mlflow.db"
_STAMP, _STAMP_VERSION = "stages/logged.json", 1
_KEY_TAG, _CONTENT_TAG = "psmbench.key", "psmbench.content"
_LONGEST_VALUE = 5000
# Unless the user says otherwise: MLflow's own defaults wait for minutes on a server that is down.
_DEFAULTS = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2", "MLFLOW_HTTP_REQUEST_TIMEOUT": "30"}
_making_database = threading.Lock()


@dataclass(frozen=True)
class _Run:
    job: Job
    key: str
    params: dict[str, str]
    tags: dict[str, str]
    metrics: list[tuple[str, float, int]]  # name, value, step

    @property
    def content(self) -> str:
        return digest(self.params, self.tags, self.metrics)[:20]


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
    runs = [_run(results, job, evaluation) for job in results.jobs if job.status in ("done", "failed")]
    experiment = os.environ.get("MLFLOW_EXPERIMENT_NAME") or results.suite.name
    is_own, database = uri == _own_uri(results.folder / DATABASE), results.folder / DATABASE

    def stamp() -> dict[str, Any]:
        contents = digest(experiment, [run.content for run in runs], database.stat().st_mtime_ns)
        return {"format_version": _STAMP_VERSION, "logged": contents}

    with suppress(InputError, OSError):  # importing MLflow would be most of an unchanged run's time
        if is_own and read_json(results.folder / _STAMP, _STAMP_VERSION) == stamp():
            return 0
    with _as_unavailable(uri):
        warm_up(results.folder, uri)
        artifacts = (results.folder / "mlartifacts").absolute().as_uri() if is_own else None
        count = _log(_client(uri), experiment, artifacts, runs)
    if is_own:
        write_json(results.folder / _STAMP, stamp())
    return count


def _log(client: Any, name: str, artifacts: str | None, runs: list[_Run]) -> int:
    from mlflow.entities import Metric, Param, RunTag

    experiment = client.get_experiment_by_name(name)
    if experiment and experiment.lifecycle_stage != "active":
        raise Unavailable(f"its experiment '{name}' was deleted; restore it, or set MLFLOW_EXPERIMENT_NAME")
    experiment_id = experiment.experiment_id if experiment else client.create_experiment(name, artifacts)
    known: dict[str, Any] = {}
    token = None
    while True:
        page = client.search_runs([experiment_id], max_results=1000, page_token=token)
        known |= {run.data.tags.get(_KEY_TAG): run for run in page}
        if not (token := page.token):
            break
    stale = [run for run in runs if run.key not in known or known[run.key].data.tags.get(_CONTENT_TAG) != run.content]
    with progress("Logging to MLflow", len(stale)) as advance:
        for run in stale:
            job, earlier = run.job, known.get(run.key)
            end = int(1000 * (job.finished or time.time()))
            title, start = f"{job.method} on {job.dataset}, seed {job.seed}", end - int(1000 * (job.seconds or 0))
            info = (earlier or client.create_run(experiment_id, start, {_KEY_TAG: run.key}, title)).info
            # A run that was cut short, or whose evaluations have changed, gets only what it lacks.
            has = earlier.data.metrics if earlier else {}
            last = {name: value for name, value, _ in run.metrics}
            now = int(1000 * time.time()) if earlier else end
            metrics = [
                Metric(name, value, now, step) for name, value, step in run.metrics if has.get(name) != last[name]
            ]
            params = [Param(*item) for item in run.params.items() if not earlier or item[0] not in earlier.data.params]
            client.log_batch(
                info.run_id, metrics, params, [RunTag(*item) for item in run.tags.items()], synchronous=True
            )
            client.set_terminated(info.run_id, "FINISHED" if job.status == "done" else "FAILED", end)
            client.set_tag(info.run_id, _CONTENT_TAG, run.content, synchronous=True)
            advance(1)
    return len(stale)


def _run(results: Results, job: Job, evaluation: Any) -> _Run:
    dataset = results.datasets[job.dataset]
    params = {
        **job.model_dump(include={"dataset", "method", "seed", "name", "ranker"}),
        **flatten({"param": job.params, "search": dataset.search or {}}),
        **dataset.model_dump(include={"entrapment", "engine", "data_hash"}),
    }
    tags = {
        **job.model_dump(include={"dataset", "method", "kind", "status", "reason", "protocol"}),
        "simulated": dataset.simulated,
        "suite": ", ".join(job.suites),
        "notes": "; ".join(job.notes),
        **flatten({"version": results.versions}),
    }
    values = {"seconds": job.seconds, "search_seconds": job.search_seconds}
    metrics = []
    for level in (level for level in job.levels if level in job.curves):
        values |= {f"{level}_ids_q01": job.count(level, 0.01), f"{level}_ids_q05": job.count(level, 0.05)}
        metrics += [
            (f"{level}_ids", float(count), round(q * 1000)) for q, count in zip(CURVE_Q, job.curves[level], strict=True)
        ]
        if evaluation and (audit := evaluation.audit(job.dataset, job.method, level)):
            tags[f"{level}_verdict"] = audit["verdict"]
    if evaluation and job.status == "done":
        values |= evaluation.metrics(*job.id)
    metrics += [
        (_safe(name), float(value), 0) for name, value in values.items() if value is not None and math.isfinite(value)
    ]
    return _Run(job, digest(job.id, job.key)[:20], _as_text(params), _as_text(tags), metrics)


def _as_text(values: Mapping[str, Any]) -> dict[str, str]:
    texts = {name: str(value).lower() if isinstance(value, bool) else value for name, value in values.items()}
    return {_safe(name): str(text)[:_LONGEST_VALUE] for name, text in texts.items() if text not in (None, "")}


def _safe(name: str) -> str:
    """MLflow refuses a key such as `psms@0.01`."""
    return re.sub(r"[^\w. -]|\.{2,}", "_", name)[:250]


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

"""What MLflow is told of one job."""

import math
import re
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from psmbench.harness.results.folder import Results
from psmbench.harness.results.records import CURVE_Q, Job
from psmbench.harness.suites.suite import flatten
from psmbench.support.hashing import digest

Q_METRIC = "q-value threshold"  # logged beside every curve, for charts to take as their x axis
_LONGEST_VALUE = 5000
# Those that a job may lose when it is logged again. Any other tag on its run may be the user's.
PASSING_TAGS = re.compile(r"reason|notes|waived|protocol|code|(psm|peptide|protein)_verdict|program\..+")


@dataclass(frozen=True)
class JobRun:
    job: Job
    title: str
    key: str  # the same for this job at this commit, with these inputs, parameters and code
    since: float | None  # when the run that gave this result began
    params: dict[str, str]
    tags: dict[str, str]
    metrics: list[tuple[str, float, int]]  # name, value, step

    @property
    def content(self) -> str:
        return digest(self.params, self.tags, self.metrics)[:20]

    @property
    def outcome(self) -> str | None:
        """Tells apart the results of one key, as when a module that it loads has changed. A failure has none."""
        return digest(self.job.curves, self.job.protocol)[:20] if self.job.status == "done" else None

    def span(self) -> tuple[int, int]:
        """Start and end in milliseconds. A reused result dates from the run that reused it, so the newest is last."""
        seconds = self.job.seconds or 0
        start = max((self.job.finished or self.since or time.time()) - seconds, self.since or 0)
        return int(1000 * start), int(1000 * (start + seconds))


def job_run(results: Results, job: Job, evaluation: Any) -> JobRun:
    dataset, commit = results.datasets[job.dataset], results.record.commit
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
        "waived": ", ".join(job.waived),
        **flatten({"version": results.versions, "program": job.programs}),
        "code": ", ".join(f"{path} {sha[:12]}" for path, sha in job.code.items()),
    }
    values = {"seconds": job.seconds, "search_seconds": job.search_seconds}
    metrics = []
    for level in (level for level in job.levels if level in job.curves):
        values |= {f"{level}_ids_q01": job.count(level, 0.01), f"{level}_ids_q05": job.count(level, 0.05)}
        metrics += curve_points(f"{level}_ids", job.curves[level])
        if evaluation and (audit := evaluation.audit(job.dataset, job.method, level)):
            tags[f"{level}_verdict"] = audit["verdict"]
    metrics += curve_points(Q_METRIC, CURVE_Q) if metrics else []
    if evaluation and job.status == "done":
        values |= evaluation.metrics(*job.id)
    metrics += [
        (safe_name(name), float(value), 0)
        for name, value in values.items()
        if value is not None and math.isfinite(value)
    ]
    title = f"{job.method} on {job.dataset}, seed {job.seed}"
    key: list[Any] = [job.id, job.key]
    if commit:
        tags |= {"git.commit": commit.sha, "git.dirty": commit.dirty, "mlflow.source.git.commit": commit.sha}
        title, key = f"{title}, at {commit.short}", [*key, commit.sha, commit.dirty]
    return JobRun(job, title, digest(*key)[:20], results.record.since, _as_text(params), _as_text(tags), metrics)


def curve_points(name: str, values: Iterable[float]) -> list[tuple[str, float, int]]:
    """A step must be a whole number, so it is q in thousandths."""
    return [(name, float(value), round(q * 1000)) for q, value in zip(CURVE_Q, values, strict=True)]


def _as_text(values: Mapping[str, Any]) -> dict[str, str]:
    texts = {name: str(value).lower() if isinstance(value, bool) else value for name, value in values.items()}
    return {safe_name(name): str(text)[:_LONGEST_VALUE] for name, text in texts.items() if text not in (None, "")}


def safe_name(name: str) -> str:
    """MLflow refuses a key such as `psms@0.01`."""
    return re.sub(r"[^\w. -]|\.{2,}", "_", name)[:250]

"""Run the tasks that a plan still lacks, keeping `results.json` true meanwhile."""

import logging
import os
import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from psmbench.harness.execution.code_hash import library_versions
from psmbench.harness.execution.dispatch import run_tasks
from psmbench.harness.execution.executors import Executor
from psmbench.harness.execution.loaded_code import read_loaded
from psmbench.harness.execution.plan import Plan, PlannedJob
from psmbench.harness.execution.reuse import discard_stale, missing_tasks
from psmbench.harness.execution.selection import settle_kept
from psmbench.harness.execution.tasks import Outcome
from psmbench.harness.results.folder import INDEX, Results
from psmbench.harness.results.records import Commit, Job, RunRecord, SuiteRecord
from psmbench.harness.results.store import Store, write_json
from psmbench.harness.results.summary import SUMMARY
from psmbench.harness.suites.suite import Suite
from psmbench.support.errors import InputError

logger = logging.getLogger(__name__)

_SAVE_EVERY_SECONDS = 5
_STOPPED = "the run stopped before this job finished"


def refuse_foreign_files(folder: Path) -> None:
    """A folder of the user's own may hold files with the names that a run writes."""
    with suppress(OSError):
        if b'"jobs":' in (content := (folder / INDEX).read_bytes()) and content.startswith(b'{"format_version"'):
            return
    for name in (INDEX, SUMMARY, "report.html"):
        if os.path.lexists(folder / name):
            raise InputError(f"{folder / name} was not written by `psmbench run`; move it, or give another -o")


def run_jobs(
    suites: Sequence[Suite],
    plan: Plan,
    executor: Executor,
    commit: Commit | None = None,
    *,
    force: bool = False,
    fresh: Collection[str] = (),
) -> Results:
    """Do whatever the store lacks. A job's failure is recorded, never raised. `fresh` stages have just been run."""
    fresh = {*fresh, *settle_kept(plan, force=force, fresh=fresh)}
    store, wanted = plan.store, plan.tasks
    (store.results / SUMMARY).unlink(missing_ok=True)  # the last run's must not pass for this one's
    discard_stale(wanted, force=force, fresh=fresh)
    missing = missing_tasks(wanted)
    planned_keys = {planned.task.key for planned in plan.jobs.values() if planned.task}
    logger.info("jobs to run: %d; already done: %d", len(planned_keys & set(missing)), len(planned_keys - set(missing)))

    outcomes: dict[str, Outcome] = {}
    last, started = last_record(store), time.time()
    described = tuple(SuiteRecord(**suite.model_dump(include=set(SuiteRecord.model_fields))) for suite in suites)

    def save() -> Results:
        jobs = tuple(_job_now(planned, store, outcomes) for planned in plan.jobs.values())
        parts = {"datasets": tuple(plan.datasets.values()), "jobs": jobs, "measures": tuple(plan.measures.values())}
        record = RunRecord(suites=described, versions=library_versions(), commit=commit, **parts)
        is_same = last and (last.jobs, last.commit) == (jobs, commit)
        record = record.model_copy(update={"since": last.since if last and is_same else started})
        write_json(store.results / INDEX, record.model_dump(mode="json"))
        return Results(store.results, record)

    saved = time.monotonic()
    save()
    for task, outcome in run_tasks(missing, executor):
        outcomes[task.key] = outcome
        if outcome.status == "done":
            for piece in task.arguments.get("keys", ()):
                store.remove(piece)
        if time.monotonic() - saved > _SAVE_EVERY_SECONDS:
            save()
            saved = time.monotonic()
    results = save()
    once = [planned.job for planned in plan.jobs.values() if planned.task and not planned.task.is_reusable]
    done = {job.id for job in results.done()}
    if again := dict.fromkeys(job.method for job in once if job.id in done):
        why = "as they rest on a program of unknown version with no `depends_on`"
        logger.info("never reused, %s: %s", why, ", ".join(again))
    return results


def last_record(store: Store) -> RunRecord | None:
    with suppress(InputError):
        return Results.open(store.results).record
    return None


def _job_now(planned: PlannedJob, store: Store, outcomes: Mapping[str, Outcome]) -> Job:
    job = planned.job
    if not (planned.task and planned.knowledge):
        return job
    for task in (planned.task, planned.knowledge):
        if (outcome := outcomes.get(task.key)) and outcome.status != "done":
            reason = outcome.reason if task is planned.task else f"{task.label} failed: {outcome.reason}"
            return job.replace(status=outcome.status, reason=reason)
    measures: dict[str, float] = {}
    for label, task in planned.measures.items():
        outcome, measured = outcomes.get(task.key), store.record(task.key)
        if outcome and outcome.status == "failed":
            return job.replace(status="failed", reason=f"the measure {label} failed: {outcome.reason}")
        if not (outcome or measured):
            return job.replace(reason=_STOPPED)
        values = (measured or {}).get("values", {})
        measures |= {f"{label}.{name}" if name else label: value for name, value in values.items()}
    record = store.record(job.key)
    if record is None or not store.has(planned.knowledge.key):
        return job.replace(reason=_STOPPED)
    search = store.record(job.search) if job.search else None
    own = ("seconds", "finished", "protocol", "notes", "curves")
    kept: dict[str, Any] = {name: record[name] for name in own if name in record}
    for stage in (*(store.record(need.key) or {} for need in planned.task.needs), search or {}, record):
        kept["waived"] = sorted({*kept.get("waived", ()), *stage.get("waived", ())})
        kept["programs"] = kept.get("programs", {}) | stage.get("programs", {})
    if generated := [store.record(key) or {} for key in job.generated.values()]:
        kept["generator_seconds"] = sum(stage.get("seconds", 0) for stage in generated)
    code = {Path(file.root, file.path).as_posix(): file.sha256 for file in read_loaded(store, job.key) if file.is_users}
    kept |= {"search_seconds": search and search["seconds"], "code": code, "measures": measures}
    return job.replace(status="done", **kept)

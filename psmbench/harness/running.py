"""Run a suite's jobs, keeping `results.json` true all the while."""

import logging
import os
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from psmbench.harness.code_hash import library_versions
from psmbench.harness.executors import Executor
from psmbench.harness.planning import Plan, PlannedJob
from psmbench.harness.records import Job, RunRecord, SuiteRecord
from psmbench.harness.results import INDEX, Results
from psmbench.harness.scheduling import missing_tasks, run_tasks
from psmbench.harness.store import Store, write_json
from psmbench.harness.suite import Suite
from psmbench.harness.summary import SUMMARY
from psmbench.harness.tasks import Outcome
from psmbench.support.errors import InputError

logger = logging.getLogger(__name__)

_SAVE_EVERY_SECONDS = 5


def refuse_foreign_files(folder: Path) -> None:
    """A folder of the user's own may hold files with the names that a run writes."""
    with suppress(OSError):
        if b'"jobs":' in (content := (folder / INDEX).read_bytes()) and content.startswith(b'{"format_version"'):
            return
    for name in (INDEX, SUMMARY, "report.html"):
        if os.path.lexists(folder / name):
            raise InputError(f"{folder / name} was not written by `psmbench run`; move it, or give another -o")


def run_jobs(suites: Sequence[Suite], plan: Plan, executor: Executor) -> Results:
    """Do whatever the store lacks. A job's failure is recorded, never raised."""
    store = plan.store
    wanted = [task for planned in plan.jobs.values() for task in (planned.knowledge, planned.task) if task]
    missing = missing_tasks(wanted)
    planned_keys = {planned.task.key for planned in plan.jobs.values() if planned.task}
    logger.info("jobs to run: %d; already done: %d", len(planned_keys & set(missing)), len(planned_keys - set(missing)))

    outcomes: dict[str, Outcome] = {}
    described = tuple(SuiteRecord(**suite.model_dump(include=set(SuiteRecord.model_fields))) for suite in suites)

    def save() -> Results:
        jobs = tuple(_job_now(planned, store, outcomes) for planned in plan.jobs.values())
        record = RunRecord(
            suites=described, versions=library_versions(), datasets=tuple(plan.datasets.values()), jobs=jobs
        )
        write_json(store.results / INDEX, record.model_dump(mode="json"))
        return Results(store.results, record)

    (store.results / SUMMARY).unlink(missing_ok=True)  # the last run's must not pass for this one's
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
    return save()


def _job_now(planned: PlannedJob, store: Store, outcomes: Mapping[str, Outcome]) -> Job:
    job = planned.job
    if not (planned.task and planned.knowledge):
        return job
    for task in (planned.task, planned.knowledge):
        if (outcome := outcomes.get(task.key)) and outcome.status != "done":
            reason = outcome.reason if task is planned.task else f"{task.label} failed: {outcome.reason}"
            return job.replace(status=outcome.status, reason=reason)
    record = store.record(job.key)
    if record is None or not store.has(planned.knowledge.key):
        return job.replace(reason="the run stopped before this job finished")
    search = store.record(job.search) if job.search else None
    kept = {name: record[name] for name in ("seconds", "finished", "protocol", "notes", "curves") if name in record}
    return job.replace(status="done", search_seconds=search and search["seconds"], **kept)

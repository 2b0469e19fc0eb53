"""Run the tasks that a plan still lacks, each once all that it needs is done, keeping `results.json` true meanwhile."""

import logging
import os
import queue
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from psmbench.harness.execution.code_hash import library_versions
from psmbench.harness.execution.executors import Executor
from psmbench.harness.execution.plan import Plan, PlannedJob
from psmbench.harness.execution.tasks import Outcome, Task
from psmbench.harness.results.folder import INDEX, Results
from psmbench.harness.results.records import Job, RunRecord, SuiteRecord
from psmbench.harness.results.store import Store, write_json
from psmbench.harness.results.summary import SUMMARY
from psmbench.harness.suites.suite import Suite
from psmbench.support.errors import InputError
from psmbench.support.progress import progress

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


def missing_tasks(wanted: Iterable[Task]) -> dict[str, Task]:
    """The tasks to do, by key, each after those that it needs. What only finished tasks needed is left out."""
    missing: dict[str, Task] = {}
    for task in wanted:
        if task.key not in missing and not task.store.has(task.key):
            missing |= missing_tasks(need for need in task.needs if need.key not in missing)
            missing[task.key] = task
    return missing


def run_tasks(tasks: dict[str, Task], executor: Executor) -> Iterator[tuple[Task, Outcome]]:
    """Yield each task as it ends. One that is skipped or fails passes that on to those that need it."""
    ended: queue.SimpleQueue[tuple[Task, Outcome]] = queue.SimpleQueue()
    waiting = {key: {need.key for need in task.needs if need.key in tasks} for key, task in tasks.items()}
    needed_by = defaultdict(list)
    for key, needs in waiting.items():
        for need in needs:
            needed_by[need].append(tasks[key])

    def start(task: Task) -> None:
        del waiting[task.key]
        executor.submit(replace(task, needs=()), lambda outcome: ended.put((task, outcome)))

    for key in [key for key, needs in waiting.items() if not needs]:
        start(tasks[key])
    warned: set[str] = set()
    inherited: set[str] = set()
    with progress("Running", len(tasks)) as advance:
        for _ in tasks:
            task, outcome = ended.get()
            for warning in [text for text in dict.fromkeys(outcome.warnings) if text not in warned]:
                warned.add(warning)
                logger.warning("%s: %s", task.label, warning)
            if outcome.status == "failed" and task.key not in inherited and _has_output(task):
                outcome = replace(outcome, reason=f"{outcome.reason}; see logs/{task.key}.log")
            for later in (later for later in needed_by[task.key] if later.key in waiting):
                waiting[later.key].discard(task.key)
                if outcome.status != "done":
                    del waiting[later.key]
                    inherited.add(later.key)
                    named = outcome.status == "skipped" or task.key in inherited
                    reason = outcome.reason if named else f"{task.label} failed: {outcome.reason}"
                    ended.put((later, Outcome(outcome.status, reason)))
                elif not waiting[later.key]:
                    start(later)
            advance(1)
            yield task, outcome


def _has_output(task: Task) -> bool:
    log = task.store.log_file(task.key)
    return log.is_file() and log.stat().st_size > 0

"""Run the tasks that a plan still lacks, each once all that it needs is done, keeping `results.json` true meanwhile."""

import logging
import os
import queue
import time
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from psmbench.harness.execution.code_hash import library_versions
from psmbench.harness.execution.executors import Executor
from psmbench.harness.execution.loaded_code import read_loaded
from psmbench.harness.execution.plan import Plan, PlannedJob
from psmbench.harness.execution.reuse import discard_stale, missing_tasks
from psmbench.harness.execution.tasks import Outcome, Task
from psmbench.harness.results.folder import INDEX, Results
from psmbench.harness.results.records import Commit, Job, RunRecord, SuiteRecord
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


def run_jobs(
    suites: Sequence[Suite],
    plan: Plan,
    executor: Executor,
    commit: Commit | None = None,
    *,
    force: bool = False,
    fresh: Container[str] = (),
) -> Results:
    """Do whatever the store lacks. A job's failure is recorded, never raised. `fresh` stages have just been run."""
    store, wanted = plan.store, plan.tasks
    (store.results / SUMMARY).unlink(missing_ok=True)  # the last run's must not pass for this one's
    discard_stale(wanted, force=force, fresh=fresh)
    missing = missing_tasks(wanted)
    planned_keys = {planned.task.key for planned in plan.jobs.values() if planned.task}
    logger.info("jobs to run: %d; already done: %d", len(planned_keys & set(missing)), len(planned_keys - set(missing)))
    if again := [planned.job.method for planned in plan.jobs.values() if planned.task and not planned.task.is_reusable]:
        logger.info(
            "never reused, as they rest on a program of unknown version with no `depends_on`: %s",
            ", ".join(dict.fromkeys(again)),
        )

    outcomes: dict[str, Outcome] = {}
    last, started = _last_record(store), time.time()
    described = tuple(SuiteRecord(**suite.model_dump(include=set(SuiteRecord.model_fields))) for suite in suites)

    def save() -> Results:
        jobs = tuple(_job_now(planned, store, outcomes) for planned in plan.jobs.values())
        datasets = tuple(plan.datasets.values())
        record = RunRecord(suites=described, versions=library_versions(), datasets=datasets, jobs=jobs, commit=commit)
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
    return save()


def _last_record(store: Store) -> RunRecord | None:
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
    record = store.record(job.key)
    if record is None or not store.has(planned.knowledge.key):
        return job.replace(reason="the run stopped before this job finished")
    search = store.record(job.search) if job.search else None
    own = ("seconds", "finished", "protocol", "notes", "curves")
    kept: dict[str, Any] = {name: record[name] for name in own if name in record}
    for stage in (*(store.record(need.key) or {} for need in planned.task.needs), search or {}, record):
        kept["waived"] = sorted({*kept.get("waived", ()), *stage.get("waived", ())})
        kept["programs"] = kept.get("programs", {}) | stage.get("programs", {})
    if generated := [store.record(key) or {} for key in job.generated.values()]:
        kept["generator_seconds"] = sum(stage.get("seconds", 0) for stage in generated)
    code = {Path(file.root, file.path).as_posix(): file.sha256 for file in read_loaded(store, job.key) if file.is_users}
    return job.replace(status="done", search_seconds=search and search["seconds"], code=code, **kept)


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
        sent = replace(task, needs=(), built_on=tuple(need.key for need in task.needs))
        executor.submit(sent, lambda outcome: ended.put((task, outcome)))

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

"""Run each task that is not in the store, once all that it needs is."""

import logging
import queue
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from psmbench.harness.executors import Executor
from psmbench.harness.tasks import Outcome, Task
from psmbench.support.progress import progress

logger = logging.getLogger(__name__)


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

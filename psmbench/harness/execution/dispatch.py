"""Start each task once all that it needs is done, and say how far the run has come."""

import logging
import queue
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from psmbench.harness.execution.executors import Executor
from psmbench.harness.execution.tasks import Outcome, Task
from psmbench.support.progress import progress, shows_bars

logger = logging.getLogger(__name__)


_MOST_NAMED = 3


def run_tasks(tasks: dict[str, Task], executor: Executor) -> Iterator[tuple[Task, Outcome]]:
    """Yield each task as it ends. One that is skipped or fails passes that on to those that need it."""
    ended: queue.SimpleQueue[tuple[Task, Outcome]] = queue.SimpleQueue()
    waiting = {key: {need.key for need in task.needs if need.key in tasks} for key, task in tasks.items()}
    needed_by = defaultdict(list)
    for key, needs in waiting.items():
        for need in needs:
            needed_by[need].append(tasks[key])

    submitted: dict[str, Task] = {}

    def running() -> str:
        """A worker opens a task's log as it starts, on this machine or another."""
        labels = [task.label for task in list(submitted.values()) if task.store.log_file(task.key).exists()]
        more = f" and {len(labels) - _MOST_NAMED} more" * (len(labels) > _MOST_NAMED)
        return f"; now {'; '.join(labels[:_MOST_NAMED])}{more}" if labels else ""

    def start(task: Task) -> None:
        del waiting[task.key]
        with suppress(OSError):
            task.store.log_file(task.key).unlink()
        submitted[task.key] = task
        sent = replace(task, needs=(), built_on=tuple(need.key for need in task.needs))
        executor.submit(sent, lambda outcome: ended.put((task, outcome)))

    for key in [key for key, needs in waiting.items() if not needs]:
        start(tasks[key])
    warned: set[str] = set()
    inherited: set[str] = set()
    with progress("Running", len(tasks), running) as advance:
        for number in range(1, len(tasks) + 1):
            task, outcome = ended.get()
            submitted.pop(task.key, None)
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
            if not shows_bars():
                logger.info("[%d/%d] %s: %s", number, len(tasks), outcome.status, task.label)
            yield task, outcome


def _has_output(task: Task) -> bool:
    log = task.store.log_file(task.key)
    return log.is_file() and log.stat().st_size > 0

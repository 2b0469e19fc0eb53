"""Which finished stages may stand for a run of today's code."""

from collections.abc import Container, Iterable
from importlib import invalidate_caches

from psmbench.harness.execution.loaded_code import CodeNow, read_loaded
from psmbench.harness.execution.tasks import Task
from psmbench.harness.plugins.registry import search_path
from psmbench.support.errors import InputError


def discard_stale(wanted: Iterable[Task], *, force: bool, fresh: Container[str] = ()) -> None:
    """Remove the stages that must run again, so that a failure or a kill cannot leave them standing for this run."""
    invalidate_caches()
    now = CodeNow()
    for task in with_needs(wanted).values():
        if task.key not in fresh and (force or not task.is_reusable or not is_current(task, now)):
            task.store.remove(task.key)


def is_current(task: Task, now: CodeNow) -> bool:
    try:
        files = read_loaded(task.store, task.key)
    except InputError:
        return False
    path = search_path(place for each in with_needs([task]).values() for place in each.plugins) if files else ()
    return all(now.is_same(file, task.suite_folder, path) for file in files)


def with_needs(tasks: Iterable[Task]) -> dict[str, Task]:
    found: dict[str, Task] = {}
    for task in tasks:
        for each in (task, *with_needs(task.needs).values()):
            found.setdefault(each.key, each)
    return found


def missing_tasks(wanted: Iterable[Task]) -> dict[str, Task]:
    """The tasks to do, by key, each after those that it needs. What only finished tasks needed is left out."""
    missing: dict[str, Task] = {}
    for task in wanted:
        if task.key not in missing and not task.store.has(task.key):
            missing |= missing_tasks(need for need in task.needs if need.key not in missing)
            missing[task.key] = task
    return missing

"""A run of only some jobs, and what becomes of the folder's other results.

Another result is kept only if a whole run would reuse it. Any other that was done is marked `stale`, and has no counts.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from importlib import invalidate_caches

from psmbench.harness.execution.loaded_code import CodeNow
from psmbench.harness.execution.plan import Plan, PlannedJob
from psmbench.harness.execution.reuse import is_current, with_needs
from psmbench.harness.suites.pairings import Pairing
from psmbench.support.errors import InputError, unknown_name


def selected(pairs: Sequence[Pairing], methods: Collection[str], datasets: Collection[str]) -> set[tuple[str, str]]:
    """The dataset and method labels of the jobs asked for, and of the rankers that their protein methods need."""

    def method_names(pair: Pairing) -> set[str]:
        return pair.names.union(*(generator.names for generator in pair.generators))

    by_method = _matching(pairs, "method", methods, lambda pair: pair.label, method_names)
    by_dataset = _matching(pairs, "dataset", datasets, lambda pair: pair.dataset.label, lambda pair: pair.dataset.names)
    for kind, found, others in (("method", by_method, by_dataset), ("dataset", by_dataset, by_method)):
        for name in (name for name in found if found[name].isdisjoint(set().union(*others.values()))):
            other = "datasets" if kind == "method" else "methods"
            raise InputError(f"the suite has no job of the {kind} '{name}' with the {other} that were asked for")
    chosen = set().union(*by_method.values()) & set().union(*by_dataset.values())
    return {each.id for pair in chosen for each in (pair, pair.ranker) if each}


def _matching(
    pairs: Sequence[Pairing],
    kind: str,
    names: Collection[str],
    label_of: Callable[[Pairing], str],
    names_of: Callable[[Pairing], Iterable[str]],
) -> dict[str, set[Pairing]]:
    """By name. A label means only itself, and any other name all that go by it, such as the points of a grid."""
    found = {}
    for name in names:
        found[name] = {pair for pair in pairs if label_of(pair) == name}
        found[name] = found[name] or {pair for pair in pairs if name in names_of(pair)}
        if not found[name]:
            raise unknown_name(f"{kind} label", name, {known for pair in pairs for known in names_of(pair)})
    return found or {"": set(pairs)}


def settle_kept(plan: Plan, *, force: bool, fresh: Collection[str] = ()) -> set[str]:
    """Take the tasks from each kept job that cannot stand. Returns the stages of the others, which must not rerun."""
    forced = {planned.task.key for planned in plan.jobs.values() if force and planned.task and not planned.earlier}
    forced -= set(fresh)
    invalidate_caches()
    now, standing = CodeNow(), []
    for job_id, planned in plan.jobs.items():
        if not planned.earlier:
            continue
        if planned.task and not forced.isdisjoint(with_needs(planned.task.needs)):
            for task in (planned.task, *planned.measures.values()):
                plan.store.remove(task.key)
        if reason := _why_not_current(planned, now):
            was = planned.earlier
            status, reason = ("stale", reason) if was.status in ("done", "stale") else (was.status, was.reason)
            plan.jobs[job_id] = PlannedJob(planned.job.replace(status=status, reason=reason), earlier=was)
        elif planned.task:
            standing += [planned.task, *(task for task in planned.measures.values() if is_current(task, now))]
    return set(with_needs(standing)) - forced


def _why_not_current(planned: PlannedJob, now: CodeNow) -> str:
    task = planned.task
    if task is None:
        return f"it was not selected, and its earlier result cannot be checked: {planned.job.reason}"
    if not task.is_reusable:
        return "it was not selected, and rests on a program of unknown version with no `depends_on`"
    if not (task.store.has(task.key) and is_current(task, now)):
        return "it was not selected, and its code, settings or inputs have changed since it ran"
    return ""

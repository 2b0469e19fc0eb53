"""One stage of work, and how it ended."""

import time
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from psmbench.harness.execution.loaded_code import loaded_so_far, read_loaded, watch_loading, write_loaded
from psmbench.harness.plugins.registry import MethodSpec, describe_error
from psmbench.harness.results.store import Store
from psmbench.support.errors import InputError, TooLittleData, Unavailable
from psmbench.support.settings import import_object


@dataclass(frozen=True, eq=False)
class Task:
    """Calls `function(folder, **arguments)`, which writes into `folder` and returns a JSON-ready record."""

    key: str
    label: str
    function: str  # an address, so that only the worker imports it
    arguments: Mapping[str, Any]
    store: Store
    time_limit: float
    needs: "tuple[Task, ...]" = ()
    suite_folder: Path = Path()
    is_reusable: bool = True  # False if what it depends on cannot be known
    built_on: tuple[str, ...] = ()  # the keys of `needs`, which a worker gets in their place
    cwd: Path = field(default_factory=Path.cwd)

    @property
    def plugins(self) -> tuple[str, ...]:
        """The files and modules of others that it runs."""
        return tuple(spec.plugin for spec in self.arguments.values() if isinstance(spec, MethodSpec) and spec.plugin)


@dataclass(frozen=True)
class Outcome:
    status: Literal["done", "skipped", "failed"]
    reason: str = ""
    warnings: tuple[str, ...] = ()


def perform(task: Task, started: Callable[[], None]) -> Outcome:
    """Do a task in this process. Its folder appears in the store only if it succeeds."""
    function = import_object(task.function)
    if task.plugins:
        watch_loading()
    started()
    try:
        scratch = task.store.new_scratch()
        start = time.perf_counter()
        record = function(scratch, **task.arguments)
        times = {"seconds": time.perf_counter() - start, "finished": time.time()}
        inherited = [file for key in task.built_on for file in read_loaded(task.store, key)]
        write_loaded(scratch, inherited + (loaded_so_far(task.suite_folder) if task.plugins else []))
        task.store.commit(scratch, task.key, times | record)
    except (Unavailable, TooLittleData) as reason:
        return Outcome("skipped", " ".join(str(reason).split()))
    except InputError as error:
        return Outcome("failed", " ".join(str(error).split()))
    except (Exception, SystemExit) as error:
        traceback.print_exc()
        return Outcome("failed", describe_error(error))
    return Outcome("done")

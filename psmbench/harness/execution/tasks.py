"""One stage of work, and how it ended."""

import time
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from psmbench.harness.plugins.registry import describe_error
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
    cwd: Path = field(default_factory=Path.cwd)


@dataclass(frozen=True)
class Outcome:
    status: Literal["done", "skipped", "failed"]
    reason: str = ""
    warnings: tuple[str, ...] = ()


def perform(task: Task, started: Callable[[], None]) -> Outcome:
    """Do a task in this process. Its folder appears in the store only if it succeeds."""
    function = import_object(task.function)
    started()
    try:
        scratch = task.store.new_scratch()
        start = time.perf_counter()
        record = function(scratch, **task.arguments)
        task.store.commit(
            scratch, task.key, {"seconds": time.perf_counter() - start, "finished": time.time(), **record}
        )
    except (Unavailable, TooLittleData) as reason:
        return Outcome("skipped", " ".join(str(reason).split()))
    except InputError as error:
        return Outcome("failed", " ".join(str(error).split()))
    except (Exception, SystemExit) as error:
        traceback.print_exc()
        return Outcome("failed", describe_error(error))
    return Outcome("done")

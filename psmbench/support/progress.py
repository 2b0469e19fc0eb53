"""Progress bars on standard error, shown only on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

_displays: "list[Progress]" = []  # a terminal takes one live display, so nested bars share the outer one


@contextmanager
def progress(label: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Show a bar for the length of the block; yields the function that advances it."""
    if not _displays and not sys.stderr.isatty():
        yield lambda _amount: None
        return
    with ExitStack() as stack:
        if not _displays:
            _displays.append(stack.enter_context(_new_display()))
            stack.callback(_displays.pop)
        display = _displays[0]
        task = display.add_task(label, total=total)
        stack.callback(display.remove_task, task)
        yield lambda amount: display.advance(task, amount)


def _new_display() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    return Progress(*columns, console=Console(stderr=True), transient=True)

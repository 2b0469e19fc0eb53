"""Progress on standard error: bars on a terminal, and anywhere else a line in the log now and then."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

logger = logging.getLogger(__name__)

LOG_EVERY_SECONDS = 30.0
_displays: "list[Progress]" = []  # a terminal takes one live display, so nested bars share the outer one


def shows_bars() -> bool:
    return bool(_displays) or sys.stderr.isatty()


@contextmanager
def progress(
    label: str, total: float | None = None, detail: Callable[[], str] = str
) -> Iterator[Callable[[float], None]]:
    """Show progress for the length of the block; yields the function that advances it. `detail` ends a log's lines."""
    with _bar(label, total) if shows_bars() else _lines(label, total, detail) as advance:
        yield advance


@contextmanager
def _bar(label: str, total: float | None) -> Iterator[Callable[[float], None]]:
    with ExitStack() as stack:
        if not _displays:
            _displays.append(stack.enter_context(_new_display()))
            stack.callback(_displays.pop)
        display = _displays[0]
        task = display.add_task(label, total=None)  # it pulses until the first step ends, where 0% would look stuck
        stack.callback(display.remove_task, task)
        yield lambda amount: display.update(task, total=total, advance=amount)


@contextmanager
def _lines(label: str, total: float | None, detail: Callable[[], str]) -> Iterator[Callable[[float], None]]:
    """They come from a thread, so that one long step is not taken for a hang. Short work logs nothing."""
    started, done, lock, has_ended = time.monotonic(), 0.0, threading.Lock(), threading.Event()

    def advance(amount: float) -> None:
        nonlocal done
        with lock:
            done += amount

    def report() -> None:
        while not has_ended.wait(LOG_EVERY_SECONDS):
            share = f"{done / total:.0%} done" if total and done else "still going"
            elapsed = time.monotonic() - started
            logger.info("%s: %s after %s%s", label, share, timedelta(seconds=round(elapsed)), detail())

    if logger.isEnabledFor(logging.INFO):
        threading.Thread(target=report, daemon=True).start()
    try:
        yield advance
    finally:
        has_ended.set()


def _new_display() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    return Progress(*columns, console=Console(stderr=True), transient=True)

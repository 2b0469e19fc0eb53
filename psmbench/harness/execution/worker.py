"""A child process that does tasks one after another, so that a method can hang or crash without ending the run.

It is started afresh, never forked, and kept between tasks, so that imports and compiles are paid for once. It serves
only one plug-in's file or module, so that whatever it has loaded can be put down to that one.
"""

import faulthandler
import json
import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import IO, Any

from psmbench.harness.execution.tasks import Outcome, Task, perform
from psmbench.harness.plugins.registry import search_path
from psmbench.support import progress

_START = f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); from {__name__} import serve; serve()"


class Worker:
    """The parent's handle. One thread uses it at a time; any thread may close it."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._replies: queue.SimpleQueue[Outcome | None] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._closed = False
        self._plugins: tuple[str, ...] = ()
        self._path: tuple[str, ...] = ()

    def run(self, task: Task) -> Outcome:
        with self._lock:
            if self._closed:
                return Outcome("failed", "the run was stopped")
            process = self._process_for(task.plugins)
        assert process.stdin
        with suppress(OSError, ValueError):  # a dead worker is found out below
            pickle.dump(task, process.stdin)
            process.stdin.flush()
        try:
            if self._replies.get(timeout=max(task.time_limit, 120)):  # the clock starts once its imports are done
                outcome = self._replies.get(timeout=task.time_limit)
                if outcome:
                    return outcome
            with suppress(subprocess.TimeoutExpired):
                process.wait(5)
            return Outcome("failed", f"its process died ({describe_exit(_end(process))})")
        except queue.Empty:
            _end(process)
            return Outcome("failed", f"it was stopped at its time limit of {task.time_limit:g} s")

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._process:
                _end(self._process)

    def _process_for(self, plugins: tuple[str, ...]) -> "subprocess.Popen[bytes]":
        path = search_path(plugins)
        is_fit = plugins in ((), self._plugins) or (not self._plugins and path == self._path)
        if self._process and self._process.poll() is None and is_fit:
            self._plugins = plugins or self._plugins
            return self._process
        if self._process:
            _end(self._process)
        self._plugins, self._path = plugins, path
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, json.dumps(path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**gpu_sharing(), **os.environ},
            start_new_session=True,
        )
        self._replies = queue.SimpleQueue()
        threading.Thread(target=_receive, args=(self._process.stdout, self._replies), daemon=True).start()
        return self._process


def gpu_sharing() -> Mapping[str, str]:
    """Left to itself, the first JAX process takes most of a GPU's memory. A share that the user has set is kept."""
    has_share = any(name in os.environ for name in ("XLA_PYTHON_CLIENT_MEM_FRACTION", "XLA_CLIENT_MEM_FRACTION"))
    return {} if has_share else {"XLA_PYTHON_CLIENT_PREALLOCATE": "false"}


def describe_exit(status: int) -> str:
    if status >= 0:
        return f"exit status {status}"
    name = next((known.name for known in signal.Signals if known == -status), f"signal {-status}")
    return f"killed by {name}{', as when memory runs out' if name == 'SIGKILL' else ''}"


def _end(process: "subprocess.Popen[bytes]") -> int:
    """Kill a worker, and any program that it started."""
    if hasattr(os, "killpg") and process.stdin and not process.stdin.closed:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    if process.stdin:
        with suppress(OSError):
            process.stdin.close()
    return process.wait()


def _receive(pipe: IO[bytes], messages: queue.SimpleQueue[Any]) -> None:
    """Pass on what comes down a pipe between parent and worker; then None."""
    with pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(pipe))
    messages.put(None)


def serve() -> None:
    """The worker's side. It ends when its parent does, however that happens."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable()
    tasks: queue.SimpleQueue[Task | None] = queue.SimpleQueue()

    def listen() -> None:
        try:
            _receive(requests, tasks)
        finally:
            if hasattr(os, "killpg"):
                os.killpg(0, signal.SIGKILL)
            os._exit(1)

    def reply(outcome: Outcome) -> None:
        pickle.dump(outcome, replies)
        replies.flush()

    threading.Thread(target=listen, daemon=True).start()
    warnings = BufferingHandler(capacity=sys.maxsize)
    warnings.setLevel(logging.WARNING)
    logging.getLogger("psmbench").addHandler(warnings)
    progress.logger.addHandler(logging.StreamHandler())  # so that a long task's log shows how far it has come
    progress.logger.setLevel(logging.INFO)
    while task := tasks.get():
        with suppress(OSError):
            os.chdir(task.cwd)
        with _output_to(task.store.log_file(task.key)):
            outcome = perform(task, started=lambda: reply(Outcome("done")))
        reply(replace(outcome, warnings=tuple(record.getMessage() for record in warnings.buffer)))
        warnings.flush()


@contextmanager
def _output_to(log: Path) -> Iterator[None]:
    """Send all that this process and its children print to a file, which is kept unless it stays empty."""
    log.parent.mkdir(exist_ok=True)
    with log.open("wb") as handle:
        os.dup2(handle.fileno(), 1)
        os.dup2(handle.fileno(), 2)
    yield
    sys.stdout.flush()
    sys.stderr.flush()
    with suppress(OSError):
        if not log.stat().st_size:
            log.unlink()

"""Where tasks run: in worker processes on this machine, or under the workers of a Dask cluster."""

import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from psmbench.harness.registry import describe_error
from psmbench.harness.tasks import Outcome, Task
from psmbench.harness.worker import Worker
from psmbench.support.errors import InputError
from psmbench.support.version import VERSION

_CONNECT_SECONDS = 15


@dataclass(frozen=True)
class Executor:
    submit: Callable[[Task, Callable[[Outcome], None]], None]  # the callback comes from another thread
    search_pieces: int = 1


class _Workers:
    """The worker processes of one run in this process: one for each thread that asks."""

    def __init__(self) -> None:
        self._by_thread: dict[int, Worker] = {}
        self._closed = False

    def run(self, task: Task) -> Outcome:
        worker = self._by_thread.setdefault(threading.get_ident(), Worker())
        if self._closed:
            worker.close()
        return worker.run(task)

    def close(self) -> None:
        self._closed = True
        for worker in list(self._by_thread.values()):
            worker.close()


def _outcome(future: Any) -> Outcome:
    try:
        return future.result()
    except BaseException as error:
        return Outcome("failed", describe_error(error))


@contextmanager
def local_executor(jobs: int) -> Iterator[Executor]:
    workers, pool = _Workers(), ThreadPoolExecutor(jobs)

    def submit(task: Task, finished: Callable[[Outcome], None]) -> None:
        pool.submit(workers.run, task).add_done_callback(lambda future: finished(_outcome(future)))

    try:
        yield Executor(submit)
    finally:
        workers.close()
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    """Dask gives the tasks of a worker that is lost to the others. A search gets a piece for each worker."""
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from error
    run, futures = uuid.uuid4().hex, []

    def submit(task: Task, finished: Callable[[Outcome], None]) -> None:
        futures.append(client.submit(_run_on_cluster, run, VERSION, task, key=f"{task.key}-{run[:8]}"))
        futures[-1].add_done_callback(lambda future: finished(_outcome(future)))

    with client:
        try:
            yield Executor(submit, max(2, len(client.nthreads())))
        finally:
            with suppress(Exception):  # the cluster may be gone
                client.cancel(futures)
                client.run(_end_on_cluster, run, on_error="ignore")


_cluster_runs: dict[str, _Workers] = {}  # in a Dask worker's process


def _run_on_cluster(run: str, version: str, task: Task) -> Outcome:
    if version != VERSION:
        return Outcome("failed", f"a worker has psmbench {VERSION}, and the run was started with {version}")
    if not task.store.results.is_dir():
        return Outcome("failed", f"a worker cannot see {task.store.results}, which must be on a shared disk")
    return _cluster_runs.setdefault(run, _Workers()).run(task)


def _end_on_cluster(run: str) -> None:
    _cluster_runs.setdefault(run, _Workers()).close()

"""Where tasks run: in worker processes on this machine, or under the workers of a Dask cluster."""

import logging
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from psmbench.harness.execution.tasks import Outcome, Task
from psmbench.harness.execution.worker import Worker
from psmbench.harness.plugins.registry import describe_error
from psmbench.support.errors import InputError
from psmbench.support.version import VERSION

logger = logging.getLogger(__name__)

_CONNECT_SECONDS = 15


@dataclass(frozen=True)
class Executor:
    submit: Callable[[Task, Callable[[Outcome], None]], None]  # the callback comes from another thread
    search_pieces: int = 1


class _Workers:
    """One worker process for each thread that asks."""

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
    except BaseException as error:  # Dask's cancellations have a short `reason`
        return Outcome("failed", f"its task was lost: {getattr(error, 'reason', None) or describe_error(error)}")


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
    run = uuid.uuid4().hex
    running: dict[str, Any] = {}

    def submit(task: Task, finished: Callable[[Outcome], None]) -> None:
        def ended(future: Any) -> None:
            outcome = _outcome(future)
            running.pop(task.key).release()  # or Dask would run it again whenever the worker that has it is lost
            finished(outcome)

        try:
            running[task.key] = client.submit(_run_on_cluster, run, VERSION, task, key=f"{task.key}-{run[:8]}")
        except Exception as error:  # the scheduler is gone
            finished(Outcome("failed", describe_error(error)))
        else:
            running[task.key].add_done_callback(ended)

    with client:
        try:
            if not (workers := len(client.nthreads())):
                logger.info("the cluster has no workers yet; jobs will wait for them")
            yield Executor(submit, max(2, workers))
        finally:
            if client.status == "running":
                with suppress(Exception):
                    client.cancel(list(running.values()))
                    client.run(_end_on_cluster, run, on_error="ignore")


# In a Dask worker's process: for each thread, its child and the run that it serves.
_on_cluster: dict[int, tuple[str, Worker]] = {}


def _run_on_cluster(run: str, version: str, task: Task) -> Outcome:
    if version != VERSION:
        return Outcome("failed", f"a worker has psmbench {VERSION}, and the run was started with {version}")
    if not task.store.results.is_dir():
        return Outcome("failed", f"a worker cannot see {task.store.results}, which must be on a shared disk")
    if task.store.has(task.key):  # by a worker that was lost before it could say so
        return Outcome("done")
    served, worker = _on_cluster.get(threading.get_ident(), ("", Worker()))
    if served != run:  # a killed run leaves its child behind, with the user's modules as they were then
        worker.close()
        _on_cluster[threading.get_ident()] = run, (worker := Worker())
    return worker.run(task)


def _end_on_cluster(run: str) -> None:
    for served, worker in list(_on_cluster.values()):
        if served == run:
            worker.close()

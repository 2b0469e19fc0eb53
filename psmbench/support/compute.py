"""Threads, padding and the compilation cache that all JAX code shares."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from psmbench.support.errors import InputError
from psmbench.support.files import cache_folder

Item = TypeVar("Item")
Result = TypeVar("Result")

# Compiler hints, which other backends ignore. Our own threads already fill the cores, so XLA should not split each
# small operation between them as well.
KERNEL_OPTIONS = {"xla_disable_hlo_passes": "cpu-parallel-task-assigner", "xla_cpu_prefer_vector_width": 512}


def thread_count() -> int:
    """`PSMBENCH_THREADS`, or else the cores that this process may use, up to 8."""
    asked = os.environ.get("PSMBENCH_THREADS")
    if not asked:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return min(cores, 8)
    if not asked.isdecimal() or int(asked) < 1:
        raise InputError(f"PSMBENCH_THREADS must be a positive whole number, not '{asked}'")
    return int(asked)


def map_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map` on a pool of threads, in order, with only a few results waiting at a time."""
    threads = thread_count()
    pending: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > 3 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def one_ahead(items: Iterator[Item]) -> Generator[Item]:
    """The same items, each made on another thread while the one before it is used."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(list, islice(items, 1))
        while made := coming.result():
            coming = pool.submit(list, islice(items, 1))
            yield made.pop()  # so that nothing here keeps it alive


def power_of_two(size: int, minimum: int) -> int:
    """The least one that is at least both."""
    return 1 << (max(size, minimum) - 1).bit_length()


def padded_size(size: int, minimum: int = 256) -> int:
    """The next of 4, 6, 8, 12, 16, 24, ... so that arrays of many sizes share a few compiled shapes."""
    power = power_of_two(size, minimum)
    return power * 3 // 4 if power * 3 // 4 >= max(size, minimum) else power


def pad_rows(array: np.ndarray, rows: int, fill: float = 0) -> np.ndarray:
    """`array` with its first axis grown to `rows`."""
    padded = np.full((rows, *array.shape[1:]), fill, dtype=array.dtype)
    padded[: len(array)] = array
    return padded


@cache
def use_compilation_cache() -> None:
    """Keep compiled kernels between processes, unless the user has given JAX a cache of their own."""
    import jax

    if jax.config.values["jax_compilation_cache_dir"]:
        return
    folder = Path(os.environ.get("PSMBENCH_KERNEL_CACHE") or cache_folder("kernels"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return  # a read-only home costs compile time, not results
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    with suppress(ImportError, AttributeError):  # JAX has no public hook for this, and may move the private one
        _drop_unreadable_kernels(folder)


def _drop_unreadable_kernels(folder: Path) -> None:
    """JAX never overwrites an entry, so one that a kill cut short would be compiled again by every later process."""
    from jax._src import compilation_cache

    read = compilation_cache.get_executable_and_time

    def read_or_drop(key: str, *given: Any, **named: Any) -> Any:
        try:
            return read(key, *given, **named)
        except Exception:  # of whichever library decompresses or loads it
            (folder / f"{key}-cache").unlink()
            return None, None

    compilation_cache.get_executable_and_time = read_or_drop  # type: ignore[assignment]

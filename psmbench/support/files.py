"""Where psmbench keeps things, and writes that never leave half a file."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from psmbench.support.errors import InputError

_PACKAGE = Path(__file__).resolve().parent.parent


def cache_folder(name: str) -> Path:
    """A folder of the user's cache, which `PSMBENCH_CACHE` moves. It may not exist yet."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("PSMBENCH_CACHE") or user_cache_path("psmbench")) / name


def shipped_folder(name: str) -> Path:
    """`datasets` or `benchmarks/suites`: beside the package in a checkout, inside it in a wheel."""
    in_wheel = _PACKAGE / "_shipped" / name
    return in_wheel if in_wheel.is_dir() else _PACKAGE.parent / name


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block succeeds."""
    scratch = path.with_name(f".{uuid.uuid4().hex[:12]}.partial{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically, with the same line ends on every platform."""
    with atomic_write(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")

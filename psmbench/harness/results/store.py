"""The cache in a results folder: one subfolder per stage, named by its key, that appears whole or not at all."""

import json
import re
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from psmbench.support.errors import InputError
from psmbench.support.files import write_text

STAGE_VERSION = 1
_RECORD = "stage.json"


@dataclass(frozen=True)
class Store:
    results: Path

    def folder(self, key: str) -> Path:
        if not re.fullmatch(r"[a-z]+-[0-9a-f]+", key):
            raise InputError(f"{self.results} is damaged: '{key}' is not the key of a stage")
        return self.results / "stages" / key

    def record(self, key: str) -> dict[str, Any] | None:
        """What a finished stage says of itself. None if it is absent, or if a file of it is missing or cut short."""
        folder = self.folder(key)
        try:
            record = read_json(folder / _RECORD, STAGE_VERSION)
            return record if all((folder / name).stat().st_size == size for name, size in record["files"]) else None
        except (ValueError, OSError, KeyError, TypeError):
            return None

    def has(self, key: str) -> bool:
        return self.record(key) is not None

    def new_scratch(self) -> Path:
        scratch = self.results / "stages" / "partial" / uuid.uuid4().hex[:12]
        scratch.mkdir(parents=True)
        return scratch

    def commit(self, scratch: Path, key: str, record: Mapping[str, Any]) -> None:
        """Turn a scratch folder into a finished stage. If another worker has just finished the same one, keep that."""
        files = [(path.name, path.stat().st_size) for path in sorted(scratch.iterdir()) if path.is_file()]
        write_json(scratch / _RECORD, {"format_version": STAGE_VERSION, **record, "files": files})
        if not self.has(key):
            self.remove(key)
        try:
            scratch.rename(self.folder(key))
        except OSError:
            if not self.has(key):
                raise

    def remove(self, key: str) -> None:
        shutil.rmtree(self.folder(key), ignore_errors=True)

    def log_file(self, key: str) -> Path:
        """Where a stage's printed output and traceback go."""
        return self.results / "logs" / f"{key}.log"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out of the folder, and clear what killed ones left. The lock dies with its process."""
        try:
            (self.results / "stages").mkdir(parents=True, exist_ok=True)
            handle = (self.results / "stages" / "lock").open("w")
        except OSError as error:
            raise InputError(f"cannot write in {self.results}: {error.strerror or error}") from error
        with handle:
            try:
                import fcntl

                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"another psmbench run is writing to {self.results}") from None
            except (ImportError, OSError):
                pass  # Windows, and some network disks, have no such locks
            try:
                yield
            finally:
                shutil.rmtree(self.results / "stages" / "partial", ignore_errors=True)


def write_json(path: Path, values: Mapping[str, Any]) -> None:
    write_text(path, json.dumps(values, default=_plain, ensure_ascii=False) + "\n")


def read_json(path: Path, version: int) -> dict[str, Any]:
    """A JSON object whose `format_version` is `version` or an earlier one."""
    try:
        values = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}") from error
    found = values.get("format_version") if isinstance(values, dict) else None
    if found not in range(1, version + 1):
        raise InputError(f"{path} has format version {found}, and this psmbench reads versions up to {version}")
    return dict(values)


def _plain(value: Any) -> Any:
    """Arrays and their scalars as lists and numbers."""
    return value.tolist() if hasattr(value, "tolist") else dict(value) if isinstance(value, Mapping) else str(value)

"""The code that a plug-in really loaded, wherever it came from, and whether it is still the same.

A stage's key covers what can be read off the source beforehand. This covers the rest: the worker lists the files that
it has run, and the stage is reused only while each is unchanged and is still what its name would import.
"""

import sys
import sysconfig
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from psmbench.harness.execution.code_hash import LIBRARIES
from psmbench.harness.results.store import Store, read_json, write_json
from psmbench.support.errors import InputError
from psmbench.support.hashing import file_digest

_FILE, _VERSION = "loaded.json", 1


class LoadedFile(NamedTuple):
    package: str  # the top-level name that it was imported under; empty if it was run by its path
    root: str  # the folder that held that name, relative to the suite's if it is inside it
    path: str  # within `root`
    sha256: str

    @property
    def is_users(self) -> bool:
        """Neither psmbench's nor installed."""
        return self.package != "psmbench" and not self.root.endswith("-packages")


# In a worker: the hash of each file when it was first seen, since an edit after that does not reach this process.
_first_seen: dict[str, str | None] = {}


@cache
def watch_loading() -> None:
    """From now on, note each file that this process runs, by an import or in any other way."""
    _covered_by_version()  # the hook must not be what looks for modules

    def note_code(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "exec":
            _note(getattr(arguments[0], "co_filename", None))

    sys.addaudithook(note_code)


def loaded_so_far(suite_folder: Path) -> list[LoadedFile]:
    names = {}
    for name, module in list(sys.modules.items()):
        with suppress(AttributeError):  # not `getattr`, which would wake lazy modules
            file = object.__getattribute__(module, "__dict__").get("__file__")
            _note(file)
            names[str(file)] = name
    return [_described(Path(file), names.get(file, ""), sha, suite_folder) for file, sha in _first_seen.items() if sha]


def _note(file: Any) -> None:
    if isinstance(file, str) and file not in _first_seen:
        is_python = file.startswith(sysconfig.get_path("stdlib")) and "-packages" not in file
        _first_seen[file] = None if is_python or file.startswith(_covered_by_version()) else _digest(Path(file))


@cache
def _covered_by_version() -> tuple[str, ...]:
    """The folders of the large libraries whose versions are in every key."""
    return tuple(f"{root / name}/" for name in LIBRARIES.values() for root in import_roots(name, sys.path))


def _described(file: Path, module: str, sha: str, suite_folder: Path) -> LoadedFile:
    file, parts = file.absolute(), module.split(".")
    depth = len(parts) + (file.name.partition(".")[0] == "__init__")
    is_named = depth < len(file.parts) and file.parts[-depth].partition(".")[0] == parts[0]
    root = file.parents[depth - 1] if is_named else file.parent
    place = root.relative_to(suite_folder) if root.is_relative_to(suite_folder) else root
    return LoadedFile(parts[0] * is_named, str(place), file.relative_to(root).as_posix(), sha)


def import_roots(name: str, search_path: Sequence[str]) -> list[Path]:
    """The folders from which a new process would import a top-level name. Nothing is imported."""
    for finder in sys.meta_path:
        with suppress(ImportError, AttributeError, ValueError):
            is_by_path = getattr(finder, "__name__", "") == "PathFinder"
            if spec := finder.find_spec(name, list(search_path) if is_by_path else None):
                places = spec.submodule_search_locations or [spec.origin or ""] * spec.has_location
                return [Path(place).absolute().parent for place in places]
    return []


def write_loaded(folder: Path, files: Iterable[LoadedFile]) -> None:
    if listed := sorted(set(files)):
        write_json(folder / _FILE, {"format_version": _VERSION, "columns": LoadedFile._fields, "files": listed})


def read_loaded(store: Store, key: str) -> list[LoadedFile]:
    """Nothing for a stage that rests on no plug-in."""
    path = store.folder(key) / _FILE
    try:
        return [LoadedFile(*row) for row in read_json(path, _VERSION)["files"]] if path.exists() else []
    except (KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged") from error


class CodeNow:
    """The files as they are at the start of one run."""

    def __init__(self) -> None:
        self._digest, self._roots = cache(_digest), cache(import_roots)

    def is_same(self, file: LoadedFile, suite_folder: Path, search_path: tuple[str, ...]) -> bool:
        """It is looked for both where it was and where its name leads now, as a plug-in may extend the path itself."""
        found = {self._digest(suite_folder / file.root / file.path)} - {None}
        if roots := file.package and self._roots(file.package, search_path):
            found.add(next(filter(None, (self._digest(root / file.path) for root in roots)), None))
        return found == {file.sha256}


def _digest(path: Path) -> str | None:
    try:
        return file_digest(path)
    except (OSError, ValueError):
        return None

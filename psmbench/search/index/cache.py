"""Index slices kept on disk between searches."""

import json
import logging
import os
import shutil
from collections import Counter
from contextlib import suppress
from dataclasses import fields
from functools import cache
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from psmbench.search.index.builder import Slice
from psmbench.search.index.peptides import PeptideIndex
from psmbench.support.errors import InputError
from psmbench.support.files import atomic_write, cache_folder, write_text
from psmbench.support.hashing import digest, file_digest

logger = logging.getLogger(__name__)

LIMIT_BYTES = 4 * 10**9
_INDEX_SOURCES = ("search/index/*.py", "chemistry/enzymes.py", "chemistry/masses.py", "support/hashing.py")


class IndexCache:
    """The slices of one index. Any entry may vanish or be damaged; it is then rebuilt."""

    def __init__(self, *identity: object) -> None:
        self._folder = cache_folder("indexes") / digest(_code_version(), *identity)[:32]
        self._writable = True

    def load_plan(self) -> list[Slice] | None:
        try:
            os.utime(self._folder)  # marks it as recently used
            return [Slice(*bounds) for bounds in json.loads((self._folder / "plan.json").read_text())]
        except (OSError, ValueError, TypeError):
            return None

    def save_plan(self, plan: list[Slice]) -> None:
        with suppress(InputError):
            write_text(self._folder / "plan.json", json.dumps([(piece.low, piece.high) for piece in plan]))

    def load(self, piece: Slice) -> tuple[PeptideIndex, Counter[str]] | None:
        try:
            with self._path(piece).open("rb") as handle, np.load(handle, allow_pickle=False) as stored:
                index = PeptideIndex(*(stored[field.name] for field in fields(PeptideIndex)))
                return index, Counter(json.loads(str(stored["skipped"])))
        except (OSError, ValueError, KeyError, EOFError, BadZipFile):
            return None

    def save(self, piece: Slice, index: PeptideIndex, skipped: Counter[str]) -> None:
        arrays = {field.name: getattr(index, field.name) for field in fields(PeptideIndex)}
        if not (self._writable and self._make_room(sum(array.nbytes for array in arrays.values()))):
            return
        try:
            with atomic_write(self._path(piece)) as scratch:
                np.savez(scratch, skipped=json.dumps(skipped), **arrays)
        except InputError as error:
            self._writable = False
            logger.warning("the index is not cached: %s", error)

    def holds(self, piece: Slice) -> bool:
        return os.path.exists(self._path(piece))  # noqa: PTH110 - a folder that cannot be read is no error here

    def _path(self, piece: Slice) -> Path:
        return self._folder / f"{piece.low}_{piece.high}.npz"

    def _make_room(self, needed: int) -> bool:
        """Drop the least recently used other indexes until `needed` more bytes fit under the limit."""
        try:
            folders = sorted(self._folder.parent.iterdir(), key=lambda folder: folder.stat().st_mtime)
            sizes = {folder: sum(file.stat().st_size for file in folder.iterdir()) for folder in folders}
        except OSError:  # another search is tidying the cache too
            return True
        for folder in folders:
            if folder != self._folder and sum(sizes.values()) + needed > LIMIT_BYTES:
                shutil.rmtree(folder, ignore_errors=True)
                del sizes[folder]
        return sum(sizes.values()) + needed <= LIMIT_BYTES


@cache
def _code_version() -> list[str]:
    """An index is reused only by the code that built it, so the format needs no migrations."""
    return [file_digest(path) for names in _INDEX_SOURCES for path in sorted(Path(__file__).parents[2].glob(names))]

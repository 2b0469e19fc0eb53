"""Index slices set aside on disk, so that each batch of a search need not build them again."""

import logging
import tempfile
from contextlib import suppress
from dataclasses import fields
from typing import IO

import numpy as np

from psmbench.search.index.builder import Slice
from psmbench.search.index.cache import LIMIT_BYTES
from psmbench.search.index.peptides import PeptideIndex

logger = logging.getLogger(__name__)


class Spill:
    """The file has no name, so it goes when the process does, however that ends."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._positions: dict[Slice, int] = {}
        self._size, self.is_full = 0, False

    def save(self, piece: Slice, index: PeptideIndex) -> None:
        """A slice that finds no room is not kept, which costs only time."""
        if self.is_full:
            return
        try:
            self._file = self._file or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            self._file.seek(self._size)
            for field in fields(PeptideIndex):
                np.save(self._file, getattr(index, field.name))
        except OSError as error:
            logger.warning("the index is built again for each batch, since it cannot be set aside: %s", error)
            self.is_full = True
            if self._file:
                with suppress(OSError):
                    self._file.truncate(self._size)  # the output may need the room
            return
        self._positions[piece], self._size = self._size, self._file.tell()
        self.is_full = self._size > LIMIT_BYTES

    def holds(self, piece: Slice) -> bool:
        return piece in self._positions

    def load(self, piece: Slice) -> PeptideIndex | None:
        if self._file is None or piece not in self._positions:
            return None
        self._file.seek(self._positions[piece])
        return PeptideIndex(*(np.load(self._file) for _ in fields(PeptideIndex)))

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file = None

"""The peptide index: targets, decoys and their modified forms, as offsets into one array of residue codes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from psmbench.search.index.alphabet import MASS_UNIT
from psmbench.search.index.digest import windows_at
from psmbench.support.compute import map_threads, pad_rows
from psmbench.support.ragged import concatenated_ranges, offsets_of

TIE_BITS = 21
_PADDING = 256  # lets a window of any peptide's width start anywhere


@dataclass(frozen=True, eq=False)
class PeptideIndex:
    """One row per modified peptide. Searches need the rows in the order of `key`; see `sorted`."""

    key: np.ndarray  # int64: the mass in mass units, then TIE_BITS of a label-blind hash that orders isomers
    start: np.ndarray  # into `residues`
    length: np.ndarray  # uint8
    is_decoy: np.ndarray
    source: np.ndarray  # the unmodified sequence in the proteome that this row was made from
    residues: np.ndarray
    # Source s occurs in the proteome's text at places[place_offsets[s]:place_offsets[s + 1]].
    place_offsets: np.ndarray
    places: np.ndarray

    def __len__(self) -> int:
        return len(self.key)

    @cached_property
    def mass(self) -> np.ndarray:
        return (self.key >> TIE_BITS) * MASS_UNIT

    def codes(self, rows: np.ndarray | slice, width: int) -> np.ndarray:
        """`[rows, width]`, padded with zeros."""
        window = windows_at(self.residues, self.start[rows], width)
        window *= np.arange(width, dtype=np.uint8) < self.length[rows, None]
        return window

    def windows(self, rows: np.ndarray | slice, width: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """`[count, width]` codes as they lie, whatever follows each peptide included, and lengths, 0 for padding."""
        codes = windows_at(self.residues, self.start[rows], width)
        return codes if len(codes) == count else pad_rows(codes, count), pad_rows(self.length[rows], count)

    def sorted(self) -> Self:
        order = np.argsort(self.key)
        names = ("key", "start", "length", "is_decoy", "source")
        columns = map_threads(lambda name: getattr(self, name).take(order), names)
        return replace(self, **dict(zip(names, columns, strict=True)))

    def take(self, rows: np.ndarray) -> Self:
        """A compact copy of some rows, each with a source of its own, that keeps nothing of this index alive."""
        length, source = self.length[rows], self.source[rows]
        residues = self.residues[concatenated_ranges(self.start[rows], length)]
        counts = self.place_offsets[source + 1] - self.place_offsets[source]
        return type(self)(
            key=self.key[rows],
            start=offsets_of(length)[:-1],
            length=length,
            is_decoy=self.is_decoy[rows],
            source=np.arange(len(rows)),
            residues=np.pad(residues, (0, _PADDING)),
            place_offsets=offsets_of(counts),
            places=self.places[concatenated_ranges(self.place_offsets[source], counts)],
        )

    @classmethod
    def concatenate(cls, parts: Sequence[Self], code_type: np.dtype) -> Self:
        def joined(arrays: list[np.ndarray], dtype: type | np.dtype) -> np.ndarray:
            return np.concatenate([np.zeros(0, dtype=dtype), *arrays], dtype=dtype, casting="unsafe")

        starts = offsets_of(np.array([len(part.residues) for part in parts], dtype=np.int64))
        sources = offsets_of(np.array([len(part.place_offsets) - 1 for part in parts], dtype=np.int64))
        return cls(
            key=joined([part.key for part in parts], np.int64),
            start=joined([part.start + shift for part, shift in zip(parts, starts, strict=False)], np.int64),
            length=joined([part.length for part in parts], np.uint8),
            is_decoy=joined([part.is_decoy for part in parts], bool),
            source=joined([part.source + shift for part, shift in zip(parts, sources, strict=False)], np.int32),
            residues=joined([*(part.residues for part in parts), np.zeros(_PADDING, dtype=code_type)], code_type),
            place_offsets=offsets_of(joined([np.diff(part.place_offsets) for part in parts], np.int64)),
            places=joined([part.places for part in parts], np.int64),
        )

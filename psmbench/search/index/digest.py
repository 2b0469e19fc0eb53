"""Digestion: which stretches of a proteome are peptides, found by mass range without listing the rest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from psmbench.search.index.alphabet import Alphabet
from psmbench.search.settings import DigestSettings
from psmbench.support.ragged import concatenated_ranges, offsets_of
from psmbench.tables.proteome import Proteome

END = ord("-")
_PADDING = 256  # lets a window of any peptide's width start anywhere
_UNKNOWN_RESIDUE_UNITS = 110 * 10**8  # X, B, Z and J: a stand-in, so that their peptides are found and counted


def windows_at(values: np.ndarray, starts: np.ndarray, width: int) -> np.ndarray:
    """`[starts, width]` runs of `values`. Each is copied as one item, which is twice as fast as copying it as a row."""
    items = np.ndarray(len(values) - width + 1, f"V{width * values.itemsize}", values, strides=values.strides)
    return items[starts].view(values.dtype).reshape(-1, width)


class ProteinText:
    """All proteins in one byte array, with `-` between them and at each stop."""

    def __init__(self, proteome: Proteome, settings: DigestSettings) -> None:
        joined = "-" + "-".join(proteome.sequences).replace("*", "-") + "-" * _PADDING
        self.proteome, self._settings = proteome, settings
        self.bytes = np.frombuffer(joined.encode("ascii", "replace"), dtype=np.uint8)
        self.protein_starts = offsets_of(np.fromiter(map(len, proteome.sequences), np.int64, len(proteome)) + 1) + 1

    def windows(self, starts: np.ndarray, width: int) -> np.ndarray:
        """`[starts, width]` bytes."""
        return windows_at(self.bytes, starts, width)

    def protein_at(self, positions: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.protein_starts, positions, side="right") - 1

    @cached_property
    def is_cut(self) -> np.ndarray:
        """Whether the enzyme cuts just before each position, or a protein starts or ends there."""
        table = self._settings.protease.cut_table.copy()
        table[END, :] = table[:, END] = True
        pairs = sliding_window_view(self.bytes, 2).view(">u2")[:, 0]
        return np.concatenate([[True], table.ravel()[pairs]])

    def starts_protein(self, starts: np.ndarray) -> np.ndarray:
        """Whether each position is a protein's first, or follows its clipped methionine."""
        first = self.bytes[starts - 1] == END
        if self._settings.clip_methionine:
            first |= (self.bytes[starts - 1] == ord("M")) & (self.bytes[starts - 2] == END)
        return first

    def is_enzymatic_start(self, starts: np.ndarray) -> np.ndarray:
        return self.is_cut[starts] | self.starts_protein(starts)


@dataclass(frozen=True, eq=False)
class _Fans:
    """Peptides that share one end, `anchor`; their other end runs from `first` to `last`, inclusive."""

    anchor: np.ndarray
    first: np.ndarray
    last: np.ndarray
    anchored_at_start: bool


class Digest:
    """The peptides of a proteome, as (start, length) in its text."""

    def __init__(self, text: ProteinText, alphabet: Alphabet, settings: DigestSettings) -> None:
        self._text, self._settings = text, settings
        units = np.where(alphabet.code_of_byte, alphabet.mass_units[alphabet.code_of_byte], _UNKNOWN_RESIDUE_UNITS)
        self._prefix = offsets_of(units[text.bytes])
        self._fans = [self._drop_empty(fans) for fans in self._list_fans()]
        self._mass_ranges = [self._mass_range(fans) for fans in self._fans]

    @property
    def size(self) -> int:
        return sum(int((fans.last - fans.first + 1).sum()) for fans in self._fans)

    def residue_mass(self, starts: np.ndarray, length: np.ndarray | int) -> np.ndarray:
        """In mass units, with fixed residue modifications and without water."""
        return self._prefix[starts + length] - self._prefix[starts]

    def sample(self, step: int) -> tuple[np.ndarray, np.ndarray]:
        """About one peptide in `step`."""
        return _join([_spans(f, slice(None, None, step), f.first[::step], f.last[::step]) for f in self._fans])

    def between(self, low: int, high: int) -> tuple[np.ndarray, np.ndarray]:
        """The peptides with low <= `residue_mass` < high."""
        parts = []
        for fans, (lightest, heaviest) in zip(self._fans, self._mass_ranges, strict=True):
            rows = np.flatnonzero((heaviest >= low) & (lightest < high))
            first, last, base = fans.first[rows], fans.last[rows], self._prefix[fans.anchor[rows]]
            too_light, too_heavy = lightest[rows] < low, heaviest[rows] >= high
            if fans.anchored_at_start:
                first[too_light] = np.searchsorted(self._prefix, base[too_light] + low)
                last[too_heavy] = np.searchsorted(self._prefix, base[too_heavy] + high) - 1
            else:
                last[too_light] = np.searchsorted(self._prefix, base[too_light] - low, side="right") - 1
                first[too_heavy] = np.searchsorted(self._prefix, base[too_heavy] - high, side="right")
            parts.append(_spans(fans, rows, first, last))
        return _join(parts)

    def _list_fans(self) -> list[_Fans]:
        text, settings = self._text, self._settings
        shortest, longest = settings.min_length, settings.max_length
        ends = np.flatnonzero(text.bytes == END)
        if settings.termini == 0 or not settings.protease.is_specific:
            starts = np.flatnonzero(text.bytes != END)
            return [_Fans(starts, starts + shortest, np.minimum(starts + longest, _next(ends, starts)), True)]

        cuts = np.flatnonzero(text.is_cut)
        clipped = ends[ends + 2 < len(text.bytes)] + 2
        clipped = clipped[text.starts_protein(clipped) & ~text.is_cut[clipped]]
        starts = np.sort(np.concatenate([cuts, clipped]))
        starts = starts[text.bytes[starts] != END]
        limit = np.minimum(starts + longest, _next(ends, starts))
        following = np.searchsorted(cuts, starts, side="right")
        if settings.termini == 2:
            sites = (cuts.take(following + missed, mode="clip") for missed in range(settings.missed_cleavages + 1))
            return [_Fans(starts, np.maximum(stop, starts + shortest), np.minimum(stop, limit), True) for stop in sites]

        furthest = np.minimum(cuts.take(following + settings.missed_cleavages, mode="clip"), limit)
        place = np.flatnonzero(text.bytes[cuts - 1] != END)
        stops = cuts[place]
        earliest = np.maximum(cuts.take(place - 1 - settings.missed_cleavages, mode="clip"), stops - longest)
        earliest = np.maximum(earliest, ends[np.searchsorted(ends, stops) - 1] + 1)
        # Fully enzymatic peptides are in both lists; the index merges repeats.
        return [_Fans(starts, starts + shortest, furthest, True), _Fans(stops, earliest, stops - shortest, False)]

    @staticmethod
    def _drop_empty(fans: _Fans) -> _Fans:
        rows = np.flatnonzero(fans.first <= fans.last)
        return _Fans(fans.anchor[rows], fans.first[rows], fans.last[rows], fans.anchored_at_start)

    def _mass_range(self, fans: _Fans) -> tuple[np.ndarray, np.ndarray]:
        anchor, first, last = (self._prefix[positions] for positions in (fans.anchor, fans.first, fans.last))
        return (first - anchor, last - anchor) if fans.anchored_at_start else (anchor - last, anchor - first)


def _next(sorted_positions: np.ndarray, positions: np.ndarray) -> np.ndarray:
    return sorted_positions[np.searchsorted(sorted_positions, positions)]


def _spans(fans: _Fans, rows: np.ndarray | slice, first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    counts = np.maximum(last - first + 1, 0)
    anchors, others = np.repeat(fans.anchor[rows], counts), concatenated_ranges(first, counts)
    return (anchors, others - anchors) if fans.anchored_at_start else (others, anchors - others)


def _join(parts: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    starts, lengths = zip(*parts, strict=True)
    return np.concatenate(starts), np.concatenate(lengths).astype(np.uint8)

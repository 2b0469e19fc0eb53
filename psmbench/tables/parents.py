"""Which proteins hold a peptide."""

from collections.abc import Iterator, Sequence

import numpy as np

from psmbench.chemistry.enzymes import Enzyme
from psmbench.tables.proteome import Proteome

_SEED = 7  # residues of a peptide's start that are looked up; the rest is compared


class Parents:
    """An index of every place in a proteome, with I = L."""

    def __init__(self, proteome: Proteome) -> None:
        self._accessions = proteome.accessions
        self._text = "-" + "".join(f"{sequence}-" for sequence in proteome.sequences).replace("*", "-")
        self._merged = self._text.replace("I", "L")
        self._starts = np.cumsum([0, *(len(sequence) + 1 for sequence in proteome.sequences)])
        words = _words(self._merged)
        self._places = np.argsort(words)
        self._words = words[self._places]

    def of(self, sequences: Sequence[str], enzyme: Enzyme | None = None) -> list[str]:
        """For each bare sequence, the proteins that have it, joined by `;`. With `enzyme`, those it is cut out of."""
        found = []
        for sequence, places in zip(sequences, self._occurrences(sequences), strict=True):
            kept = [place for place in places if enzyme is None or self._is_cut_out(place, len(sequence), enzyme)]
            rows = sorted(set(np.searchsorted(self._starts, kept).tolist()))
            found.append(";".join(self._accessions[row - 1] for row in rows))
        return found

    def _occurrences(self, sequences: Sequence[str]) -> Iterator[list[int]]:
        wanted = [sequence.replace("I", "L") for sequence in sequences]
        # A shorter peptide starts every word in a range.
        low, high = (_words("".join(one[:_SEED].ljust(_SEED, fill) for one in wanted))[::_SEED] for fill in "\0\x7f")
        ranges = zip(np.searchsorted(self._words, low), np.searchsorted(self._words, high, "right"), strict=True)
        for one, (first, last) in zip(wanted, ranges, strict=True):
            yield [place for place in self._places[first:last].tolist() if self._merged.startswith(one, place)]

    def _is_cut_out(self, start: int, length: int, enzyme: Enzyme) -> bool:
        text, end = self._text, start + length
        follows_first_methionine = text[start - 2 : start] == "-M"
        return (follows_first_methionine or enzyme.cuts(*text[start - 1 : start + 1])) and enzyme.cuts(
            *text[end - 1 : end + 1]
        )


def _words(text: str) -> np.ndarray:
    """The `_SEED` letters from each place on, as one number."""
    codes = np.frombuffer(text.encode("ascii", "replace") + bytes(_SEED), np.uint8)
    words = np.zeros(len(text), dtype=np.int64)
    for offset in range(_SEED):
        words = words << 7 | codes[offset : offset + len(text)]
    return words

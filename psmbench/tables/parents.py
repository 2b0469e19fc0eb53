"""Which proteins hold a peptide."""

from collections.abc import Sequence

import numpy as np

from psmbench.tables.proteome import Proteome

_SEED = 7  # residues of a peptide's start that are looked up; the rest is compared


def proteins_holding(sequences: Sequence[str], proteome: Proteome) -> list[str]:
    """For each bare sequence, the accessions of the proteins that have it anywhere (I = L), joined by `;`."""
    text = "*".join(proteome.sequences).replace("I", "L")
    ends = np.cumsum([len(sequence) + 1 for sequence in proteome.sequences])
    words = _words(text)
    places = np.argsort(words)
    words, found = words[places], []
    wanted = [sequence.replace("I", "L") for sequence in sequences]
    # A shorter peptide starts every word in a range.
    low, high = (_words("".join(one[:_SEED].ljust(_SEED, fill) for one in wanted))[::_SEED] for fill in "\0\x7f")
    for one, first, last in zip(
        wanted, np.searchsorted(words, low), np.searchsorted(words, high, "right"), strict=True
    ):
        hits = [place for place in places[first:last].tolist() if text.startswith(one, place)]
        rows = sorted(set(np.searchsorted(ends, hits, "right").tolist()))
        found.append(";".join(proteome.accessions[row] for row in rows))
    return found


def _words(text: str) -> np.ndarray:
    """The `_SEED` letters from each place on, as one number."""
    codes = np.frombuffer(text.encode("ascii") + bytes(_SEED), np.uint8)
    words = np.zeros(len(text), dtype=np.int64)
    for offset in range(_SEED):
        words = words << 7 | codes[offset : offset + len(text)]
    return words

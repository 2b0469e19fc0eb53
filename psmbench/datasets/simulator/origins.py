"""Which proteins hold each simulated peptide."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from psmbench.datasets.simulator.digestion import MIN_LENGTH, join_proteins
from psmbench.tables.proteome import Proteome


def proteins_holding(sequences: Iterable[str], proteome: Proteome) -> dict[str, str]:
    """For each sequence of `MIN_LENGTH` or more, the accessions that hold it (I equal to L), joined by `;`."""
    residues, starts = join_proteins([protein.replace("I", "L") for protein in proteome.sequences])
    text = residues.tobytes().decode()
    holders: dict[str, dict[str, None]] = {sequence: {} for sequence in sequences}
    by_opening = defaultdict(list)
    for sequence in holders:
        by_opening[sequence[:MIN_LENGTH].replace("I", "L")].append(sequence)

    wanted = _opening_codes(np.frombuffer("".join(by_opening).encode(), dtype=np.uint8))[::MIN_LENGTH]
    is_wanted = np.zeros(26**MIN_LENGTH // 8 + 1, dtype=bool)  # a coarse filter; the loop below is exact
    is_wanted[wanted % len(is_wanted)] = True
    places = np.flatnonzero(is_wanted[_opening_codes(residues) % len(is_wanted)])
    for place, protein in zip(places.tolist(), np.searchsorted(starts, places, side="right") - 1, strict=True):
        for sequence in by_opening.get(text[place : place + MIN_LENGTH], ()):
            if text.startswith(sequence.replace("I", "L"), place):
                holders[sequence][proteome.accessions[protein]] = None
    return {sequence: ";".join(accessions) for sequence, accessions in holders.items()}


def _opening_codes(residues: np.ndarray) -> np.ndarray:
    """A number for the `MIN_LENGTH` residues from each position on."""
    codes = np.zeros(len(residues), dtype=np.uint32)
    for offset in range(MIN_LENGTH):
        codes = codes * 26 + np.roll(residues, -offset)
    return codes

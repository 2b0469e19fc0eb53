"""Decoy peptides: a target's residues in another order, with its ends and its cleavage residues left in place."""

from typing import Literal

import numpy as np

from psmbench.chemistry.enzymes import Enzyme
from psmbench.chemistry.masses import WATER
from psmbench.support.hashing import derive_seed, mix
from psmbench.support.ragged import run_starts

_SHUFFLES = 12  # tries at a decoy that is no target, before the peptide goes without


def sequence_hashes(residues: np.ndarray) -> np.ndarray:
    """A uint64 for each row of a matrix of residues."""
    raw = residues.view(np.uint8)
    padded = np.zeros((len(raw), -(-raw.shape[1] // 8) * 8), dtype=np.uint8)
    padded[:, : raw.shape[1]] = raw
    hashes = np.zeros(len(raw), dtype=np.uint64)
    for word in padded.view("<u8").T:
        hashes ^= word
        hashes *= np.uint64(0x9E3779B97F4A7C15)
        hashes ^= hashes >> np.uint64(29)
    return mix(hashes)


def isobaric_hashes(residues: np.ndarray) -> np.ndarray:
    """`sequence_hashes` of ASCII rows, with I = L."""
    return sequence_hashes(residues + (residues == ord("I")) * np.uint8(ord("L") - ord("I")))


class HashSet:
    """Membership tests for well-mixed uint64 values. A table of their top bits spares most of them a binary search."""

    def __init__(self, hashes: np.ndarray) -> None:
        self._sorted = np.sort(hashes)
        bits = len(hashes).bit_length() + 3
        self._shift = np.uint64(64 - bits)
        self._present = np.zeros(1 << bits, dtype=bool)
        self._present[(self._sorted >> self._shift).view(np.int64)] = True

    def holds(self, hashes: np.ndarray) -> np.ndarray:
        found = self._present[(hashes >> self._shift).view(np.int64)]
        likely = hashes[found]
        found[found] = self._sorted.take(np.searchsorted(self._sorted, likely), mode="clip") == likely
        return found


def mirrored_rows(first_mass: np.ndarray, last_mass: np.ndarray) -> np.ndarray:
    """The peptides whose reversal would match their own spectrum, given the masses of their end residues.

    If the first outweighs the last by water, as M does L, the reversal's b ions are the target's y ions and vice versa.
    """
    return np.flatnonzero(np.abs(first_mass - last_mass - WATER) < 0.5)


def make_decoys(
    targets: np.ndarray, enzyme: Enzyme, method: Literal["reverse", "shuffle"], seed: int, mirrored: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Distinct decoys for `[peptides, length]` ASCII targets, and the row of each one's partner.

    No decoy equals a target (I = L): one that would is shuffled again, and left out if no order will do. `targets`
    must hold every target of a composition, since only those can collide. The rows `mirrored` are never reversed.
    """
    own_hashes = isobaric_hashes(targets)
    forbidden = HashSet(own_hashes)

    def shuffled(rows: np.ndarray, attempt: int) -> np.ndarray:
        salt = np.uint64(derive_seed(seed, "decoys", attempt))
        return _shuffled(targets[rows], _movable(targets[rows], enzyme), own_hashes[rows] ^ salt)

    decoys = _reversed(targets, enzyme) if method == "reverse" else shuffled(np.arange(len(targets)), 0)
    if method == "reverse":
        decoys[mirrored] = shuffled(mirrored, 0)
    hashes = sequence_hashes(decoys)
    refused = forbidden.holds(isobaric_hashes(decoys)) | _repeats(hashes)
    pending, first_made, later_made = np.flatnonzero(refused), HashSet(hashes[~refused]), hashes[:0]
    for attempt in range(1, _SHUFFLES + 1):
        if not len(pending):
            break
        decoys[pending] = tried = shuffled(pending, attempt)
        hashes = sequence_hashes(tried)
        taken = first_made.holds(hashes) | np.isin(hashes, later_made) | _repeats(hashes)
        refused = taken | forbidden.holds(isobaric_hashes(tried))
        pending, later_made = pending[refused], np.concatenate([later_made, hashes[~refused]])
    return np.delete(decoys, pending, axis=0), np.delete(np.arange(len(targets)), pending)


def _reversed(residues: np.ndarray, enzyme: Enzyme) -> np.ndarray:
    # All movable residues read backwards are the last row's reversed, then the row's before it, and so on.
    movable, upside_down = _movable(residues, enzyme), residues[::-1].copy()
    upside_down.ravel()[movable[::-1].ravel()] = residues.ravel()[movable.ravel()][::-1]
    return upside_down[::-1].copy()


def any_of(residues: np.ndarray, letters: str) -> np.ndarray:
    found = np.zeros(residues.shape, dtype=bool)
    for letter in letters.encode():
        found |= residues == letter
    return found


def _movable(residues: np.ndarray, enzyme: Enzyme) -> np.ndarray:
    cut_after = any_of(residues, enzyme.after)
    fixed = cut_after | any_of(residues, enzyme.before)
    fixed[:, 1:] |= cut_after[:, :-1] & any_of(residues, enzyme.not_before)[:, 1:]  # the P of KP
    fixed[:, 0] = fixed[:, -1] = True
    return ~fixed


def _shuffled(residues: np.ndarray, movable: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """Each row's order comes from its own seed, so it does not depend on which other rows are present."""
    positions = np.arange(residues.shape[1], dtype=np.uint64)
    keys = mix(mix(seeds)[:, None] + positions)
    keys[~movable] = np.iinfo(np.uint64).max
    drawn = np.take_along_axis(residues, np.argsort(keys, axis=1), axis=1)
    shuffled = residues.copy()
    shuffled[movable] = drawn[positions < movable.sum(axis=1, keepdims=True)]
    return shuffled


def _repeats(hashes: np.ndarray) -> np.ndarray:
    """A mask of the values that an earlier row has too."""
    ordered = np.sort(hashes)
    repeated = ordered[~run_starts(ordered)]
    rows = np.flatnonzero(HashSet(repeated).holds(hashes))
    mask = np.zeros(len(hashes), dtype=bool)
    mask[np.delete(rows, np.unique(hashes[rows], return_index=True)[1])] = True
    return mask

"""Decoy peptides: a target's residues in another order, with its ends and its cleavage residues left in place."""

from typing import Literal

import numpy as np

from psmbench.chemistry.enzymes import Enzyme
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


def is_among(values: np.ndarray, sorted_values: np.ndarray) -> np.ndarray:
    if not len(sorted_values):
        return np.zeros(len(values), dtype=bool)
    return sorted_values.take(np.searchsorted(sorted_values, values), mode="clip") == values


def make_decoys(
    targets: np.ndarray, enzyme: Enzyme, method: Literal["reverse", "shuffle"], seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Distinct decoys for `[peptides, length]` ASCII targets, and the row of each one's partner.

    No decoy equals a target (I = L): one that would is shuffled again, and left out if no order will do. `targets`
    must hold every target of a composition, since only those can collide.
    """
    own_hashes = isobaric_hashes(targets)
    forbidden = np.sort(own_hashes)
    movable = _movable(targets, enzyme)
    decoys, pending = targets.copy(), np.arange(len(targets))
    accepted = np.zeros(0, dtype=np.uint64)
    for attempt in range(_SHUFFLES + 1):
        if attempt == 0 and method == "reverse":
            decoys[:, ::-1][movable[:, ::-1]] = targets[movable]
            tried = decoys
        else:
            salt = np.uint64(derive_seed(seed, "decoys", attempt))
            decoys[pending] = tried = _shuffled(targets[pending], movable[pending], own_hashes[pending] ^ salt)
        hashes = sequence_hashes(tried)
        refused = is_among(isobaric_hashes(tried), forbidden) | is_among(hashes, accepted) | _repeats(hashes)
        pending = pending[refused]
        if not len(pending):
            break
        accepted = np.sort(np.concatenate([accepted, hashes[~refused]]))
    partners = np.delete(np.arange(len(targets)), pending)
    return decoys[partners], partners


def _movable(residues: np.ndarray, enzyme: Enzyme) -> np.ndarray:
    def any_of(letters: str) -> np.ndarray:
        found = np.zeros(residues.shape, dtype=bool)
        for letter in letters.encode():
            found |= residues == letter
        return found

    cut_after = any_of(enzyme.after)
    fixed = cut_after | any_of(enzyme.before)
    fixed[:, 1:] |= cut_after[:, :-1] & any_of(enzyme.not_before)[:, 1:]  # the P of KP, or the K would become a site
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
    rows = np.flatnonzero(is_among(hashes, repeated))
    mask = np.zeros(len(hashes), dtype=bool)
    mask[np.delete(rows, np.unique(hashes[rows], return_index=True)[1])] = True
    return mask

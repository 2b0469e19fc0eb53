"""Sequence tags: short runs of residues that many of a spectrum's best paths share, and the filter made from them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from psmbench.denovo.edges import Edges
from psmbench.denovo.graph import MASS_LATTICE
from psmbench.denovo.sequencer import Sequenced
from psmbench.support.errors import InputError

Mixture = Mapping[int, int]  # how many tags of each length
PAPER_MIXTURE: Mixture = {4: 3, 5: 35, 6: 100}
SHORTEST_TAG, LONGEST_TAG = 3, 6

_TEMPERATURE = 3.0  # path scores treat their nodes as independent, which makes them overconfident
_COVERED_WEIGHT = 0.02  # what is left of a path's weight once a shorter tag covers it
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_SIEVE_BITS = 24


def parse_mixture(text: str) -> dict[int, int]:
    """`paper`, or `LENGTH:COUNT` joined by commas."""
    if text == "paper":
        return dict(PAPER_MIXTURE)
    parts = [re.fullmatch(r"\s*([3-6]):([1-9]\d{0,3})\s*", part) for part in text.split(",")]
    mixture = {int(part[1]): int(part[2]) for part in parts if part}
    if len(mixture) < len(parts):
        raise InputError(
            f"cannot read the tags '{text}'; write paper, or how many of each length from {SHORTEST_TAG} to "
            f"{LONGEST_TAG}, like 4:3,5:35,6:100"
        )
    return mixture


@dataclass(frozen=True, eq=False)
class Tags:
    """One spectrum's tags of one length, best first."""

    spectrum: int
    charge: int
    codes: np.ndarray  # [tags, length]
    masses: np.ndarray  # of those residues
    prefix: np.ndarray  # the mass of the residues before each tag
    suffix: np.ndarray  # and of those after it
    support: np.ndarray  # the share of the paths, weighted by score, that hold it


def tags_of(found: Sequenced, edges: Edges, mixture: Mixture) -> Iterator[Tags]:
    """Shorter tags are picked first, and longer ones mostly from the paths that those leave uncovered."""
    weight = np.exp((found.score - found.score[0]) / _TEMPERATURE)
    weight /= weight.sum()
    uncovered = weight.copy()
    masses = edges.mass[found.codes]
    prefix = np.cumsum(masses, axis=1) - masses
    for length in sorted(length for length in mixture if length <= masses.shape[1]):
        path, start = np.nonzero(found.codes[:, length - 1 :])
        residues = sliding_window_view(masses, length, axis=1)[path, start]
        suffix = masses.sum(axis=1)[path] - prefix[path, start] - residues.sum(axis=1)
        keys = _hash([*_nominal(residues).T, _nominal(suffix)])
        _, first, tag = np.unique(keys, return_index=True, return_inverse=True)
        chosen = np.argsort(-np.bincount(tag, uncovered[path]), kind="stable")[: mixture[length]]
        uncovered[path[np.isin(tag, chosen)]] *= _COVERED_WEIGHT
        support = np.bincount(tag, weight[path])[chosen]
        rows = first[chosen[np.argsort(-support, kind="stable")]]
        codes = sliding_window_view(found.codes, length, axis=1)[path[rows], start[rows]]
        flanks = (prefix[path[rows], start[rows]], suffix[rows].clip(0))
        yield Tags(found.spectrum, found.charge, codes, residues[rows], *flanks, -np.sort(-support))


class TagFilter:
    """Passes a peptide that holds one of its spectrum's tags, at the right mass from either terminus.

    Masses are compared as whole numbers, so I = L and K = Q. A spectrum without tags passes every peptide.
    """

    def __init__(self, tags: Iterable[Tags], spectra: int) -> None:
        self._has_tags = np.zeros(spectra, dtype=bool)
        keys, lengths = [np.zeros(0, dtype=np.uint64)], set()
        for some in tags:
            self._has_tags[some.spectrum] |= bool(len(some.codes))
            lengths.add(some.codes.shape[1])
            residues = _hash([np.full(len(some.codes), some.spectrum, dtype=np.uint64), *_nominal(some.masses).T])
            keys += [_hash([2 * _nominal(some.prefix)], residues), _hash([2 * _nominal(some.suffix) + 1], residues)]
        self._keys, self._lengths = np.unique(np.concatenate(keys)), sorted(lengths)
        self._sieve = np.zeros(1 << _SIEVE_BITS, dtype=bool)  # spares most keys the binary search
        self._sieve[self._keys >> np.uint64(64 - _SIEVE_BITS)] = True

    def passes(self, spectrum: np.ndarray, masses: np.ndarray) -> np.ndarray:
        """For each peptide, given as its spectrum and a row of residue masses padded with zeros."""
        passed = ~self._has_tags[spectrum]
        nominal, through = _nominal(masses), np.cumsum(masses, axis=1)
        before, after = 2 * _nominal(through - masses), 2 * _nominal(through[:, -1:] - through) + 1
        residues = _hash([spectrum.astype(np.uint64)[:, None]])
        for length in range(1, min(max(self._lengths, default=0), masses.shape[1]) + 1):
            starts = masses.shape[1] - length + 1
            residues = _hash([nominal[:, length - 1 :]], residues[:, :starts])
            for flank in (before[:, :starts], after[:, length - 1 :]) if length in self._lengths else ():
                keys = _hash([flank], residues).ravel()
                likely = np.flatnonzero(self._sieve[(keys >> np.uint64(64 - _SIEVE_BITS)).view(np.int64)])
                place = np.searchsorted(self._keys, keys[likely]).clip(max=len(self._keys) - 1)
                passed[likely[self._keys[place] == keys[likely]] // starts] = True
        return passed


def _nominal(masses: np.ndarray) -> np.ndarray:
    return (masses * (1 / MASS_LATTICE) + 0.5).astype(np.int64).view(np.uint64)


def _hash(columns: Iterable[np.ndarray], start: np.ndarray | None = None) -> np.ndarray:
    """A polynomial hash, which `start` continues: one multiplication a column."""
    hashes = np.ones(1, dtype=np.uint64) if start is None else start
    for column in columns:
        hashes = (hashes + column) * _MULTIPLIER
    return hashes

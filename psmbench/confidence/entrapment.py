"""Entrapment databases: proteins that are searched as targets but cannot be in the sample."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from psmbench.chemistry.enzymes import Enzyme
from psmbench.support.errors import InputError
from psmbench.support.hashing import derive_seed, hash_rows
from psmbench.support.ragged import concatenated_ranges, place_in_run, row_of_each, run_starts
from psmbench.tables.decoy_tags import NO_TAG
from psmbench.tables.design import ProteinSet
from psmbench.tables.parents import Parents
from psmbench.tables.proteome import Proteome

ENTRAPMENT_PREFIX = "entrap_"
_STOP = ord("*")
_SHORTEST_PEPTIDE = 6
_ATTEMPTS = 8
_MOST_COPIES = 100
# With less of the proteome than this in pieces of a peptide's length, shuffling each piece changes too little.
_LEAST_SHARE_IN_PEPTIDES = 0.6


@dataclass(frozen=True, eq=False)
class Entrapped:
    """A database of original and entrapment proteins, without decoys."""

    proteome: Proteome
    proteins: ProteinSet  # the entrapment ones
    ratio: float  # their size over that of the originals
    is_paired: bool  # each entrapment peptide is a shuffle of the original at the same place
    enzyme: Enzyme | None = None

    @cached_property
    def _parents(self) -> Parents:
        return Parents(self.proteome)

    def proteins_of(self, sequences: Sequence[str]) -> list[str]:
        """Those that the enzyme cuts each peptide out of (I = L), or else those that hold it at all."""
        found = self._parents.of(sequences, self.enzyme)
        anywhere = iter(self._parents.of([one for one, cell in zip(sequences, found, strict=True) if not cell]))
        return [cell or next(anywhere) for cell in found]

    def has_original_twin(self, sequences: Sequence[str]) -> np.ndarray:
        """Whether the enzyme also cuts each out of an original protein, with I = L. A match to it may be right."""
        if self.enzyme is None or not len(sequences):
            return np.zeros(len(sequences), dtype=bool)
        cells = self._parents.of(sequences, self.enzyme)
        return np.array(list(map(bool, cells))) & ~self.proteins.holds_all(cells)

    @cached_property
    def _sequences(self) -> dict[str, str]:
        merged = (sequence.replace("I", "L") for sequence in self.proteome.sequences)
        return dict(zip(self.proteome.accessions, merged, strict=True))

    def partners(self, sequences: Iterable[str], proteins: Iterable[str]) -> list[str]:
        """The original peptide that each entrapment peptide was made from, with I written as L; "" if it has none."""
        pairs = zip(sequences, proteins, strict=True)
        return [self._partner(sequence.replace("I", "L"), cell.split(";")[0]) for sequence, cell in pairs]

    def _partner(self, sequence: str, accession: str) -> str:
        start = self._sequences.get(accession, "").find(sequence)
        if start < 0 or not self.is_paired:
            return ""
        return self._sequences[accession.removeprefix(ENTRAPMENT_PREFIX)][start : start + len(sequence)]


def add_entrapment(
    proteome: Proteome, enzyme: Enzyme, *, seed: int = 0, foreign: Proteome | None = None, copies: int = 1
) -> Entrapped:
    """Add shuffled `copies` of every protein, or else the proteins of a `foreign` species.

    Decoys already in either database are dropped, since the search must make decoys of the entrapment too.
    """
    originals = _targets(proteome)
    if taken := next((name for name in originals.accessions if name.startswith(ENTRAPMENT_PREFIX)), None):
        raise InputError(f"the database already holds entrapment proteins, such as '{taken}'")
    if not 1 <= copies <= (_MOST_COPIES if foreign is None else 1):
        raise InputError(f"shuffled proteins come in 1 to {_MOST_COPIES} copies, and foreign ones in one")
    if foreign is None:
        sequences, is_paired = _shuffled(originals.sequences, enzyme, seed)
        accessions = originals.accessions
        for copy in range(2, copies + 1):
            sequences += _shuffled(originals.sequences, enzyme, derive_seed(seed, "copy", copy))[0]
            accessions += tuple(f"{copy}_{name}" for name in originals.accessions)
        added, ratio, is_paired = Proteome(accessions, sequences), float(copies), is_paired and copies == 1
    else:
        added, is_paired = _targets(foreign), False
        ratio = _size_ratio(added, originals, enzyme)
    names = tuple(ENTRAPMENT_PREFIX + name for name in added.accessions)
    both = Proteome(originals.accessions + names, originals.sequences + added.sequences, NO_TAG)
    return Entrapped(both, ProteinSet(frozenset(names)), ratio, is_paired, enzyme)


def _targets(proteome: Proteome) -> Proteome:
    if proteome.is_decoy.all():
        raise InputError("an entrapment database needs target proteins, and there are none")
    return proteome.targets()


def _joined(sequences: tuple[str, ...]) -> np.ndarray:
    return np.frombuffer(("*".join(sequences) + "*").encode("ascii"), dtype=np.uint8)


def _piece_lengths(residues: np.ndarray, enzyme: Enzyme) -> np.ndarray:
    """The lengths of the pieces of a complete digest. Each stop is a piece of its own."""
    left, right = residues[:-1], residues[1:]
    cuts = np.flatnonzero(enzyme.cut_table[left, right] | (left == _STOP) | (right == _STOP)) + 1
    return np.diff(cuts, prepend=0, append=len(residues))


def _piece_hashes(residues: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    piece = row_of_each(lengths)
    terms = hash_rows(place_in_run(piece) * 256 + np.where(residues == ord("I"), ord("L"), residues))
    return np.add.reduceat(terms, np.flatnonzero(run_starts(piece)))


def _size_ratio(added: Proteome, originals: Proteome, enzyme: Enzyme) -> float:
    """Distinct peptides that only the added proteins have, per original one; residues, if the enzyme cuts anywhere."""
    if not enzyme.is_specific:
        return sum(map(len, added.sequences)) / sum(map(len, originals.sequences))
    distinct = []
    for proteome in (added, originals):
        residues = _joined(proteome.sequences)
        lengths = _piece_lengths(residues, enzyme)
        distinct.append(np.unique(_piece_hashes(residues, lengths)[lengths >= _SHORTEST_PEPTIDE]))
    new = len(np.setdiff1d(distinct[0], distinct[1], assume_unique=True))
    if not new or not len(distinct[1]):
        raise InputError("the foreign proteins have no peptide that the dataset's own lack, so they can entrap nothing")
    return new / len(distinct[1])


def _shuffled(sequences: tuple[str, ...], enzyme: Enzyme, seed: int) -> tuple[tuple[str, ...], bool]:
    """Each peptide shuffled in place, the same way wherever it occurs; or each protein, if peptides are too short."""
    residues = _joined(sequences)
    lengths = _piece_lengths(residues, enzyme)
    share_in_peptides = lengths[lengths >= _SHORTEST_PEPTIDE].sum() / len(residues)
    is_paired = enzyme.is_specific and bool(share_in_peptides >= _LEAST_SHARE_IN_PEPTIDES)
    if not is_paired:
        lengths = _piece_lengths(residues, Enzyme())
    starts, hashes = np.cumsum(lengths) - lengths, _piece_hashes(residues, lengths)
    real_peptides = np.sort(hashes[lengths >= _SHORTEST_PEPTIDE])
    movable, blocks_cut = _movable(residues, enzyme), np.isin(np.arange(256), list(enzyme.not_before.encode()))

    shuffled, pending = residues.copy(), np.flatnonzero(np.add.reduceat(movable, starts, dtype=np.int64) > 1)
    for attempt in range(_ATTEMPTS):
        if not len(pending):
            break
        places, piece = concatenated_ranges(starts[pending], lengths[pending]), row_of_each(lengths[pending])
        moved = np.flatnonzero(movable[places])
        draws = hash_rows(hashes[pending][piece[moved]], place_in_run(piece)[moved], np.array([attempt]), seed=seed)
        order = np.argsort(piece[moved].astype(np.uint64) << np.uint64(32) | draws >> np.uint64(32), kind="stable")
        trial = residues[places]
        trial[moved] = trial[moved][order]
        trial_hashes = _piece_hashes(trial, lengths[pending])
        refused = np.isin(trial_hashes, real_peptides) | (trial_hashes == hashes[pending])
        refused |= is_paired & movable[starts[pending]] & blocks_cut[trial[run_starts(piece)]]
        shuffled[places[~refused[piece]]] = trial[~refused[piece]]
        pending = pending[refused]

    text, ends = shuffled.tobytes().decode(), np.cumsum([len(sequence) + 1 for sequence in sequences])
    return tuple(text[end - len(old) - 1 : end - 1] for old, end in zip(sequences, ends, strict=True)), is_paired


def _movable(residues: np.ndarray, enzyme: Enzyme) -> np.ndarray:
    """All but stops, each protein's first residue, and the residues that make or block a cleavage site."""
    previous = np.roll(residues, 1)
    blocks = np.isin(previous, list(enzyme.after.encode())) & np.isin(residues, list(enzyme.not_before.encode()))
    return ~(np.isin(residues, list(f"*{enzyme.after}{enzyme.before}".encode())) | (previous == _STOP) | blocks)

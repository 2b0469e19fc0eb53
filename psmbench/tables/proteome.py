"""A protein database, and its decoys."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from psmbench.tables.decoy_tags import (
    DECOY_PREFIX,
    ENTRAPMENT_WORDS,
    NO_TAG,
    DecoyTag,
    DecoyTags,
    inserted_tag,
    tags_by_share_and_pairs,
    usual_tags,
)

_SAMPLED = 400
_SIZES_ALIKE = 0.05


@dataclass(frozen=True, eq=False)
class Proteome:
    """Proteins with unique accessions. Sequences are upper case; a `*` inside one is a stop."""

    accessions: tuple[str, ...]
    sequences: tuple[str, ...]
    decoy_tag: str | DecoyTags | None = None  # by default it is worked out from the entries

    def __len__(self) -> int:
        return len(self.accessions)

    @cached_property
    def tags(self) -> DecoyTags:
        """What marks its decoys."""
        if isinstance(self.decoy_tag, DecoyTags):
            return self.decoy_tag
        if self.decoy_tag is not None:
            return DecoyTags(() if self.decoy_tag == NO_TAG else (DecoyTag.stated(self.decoy_tag, self.accessions),))
        return tags_by_share_and_pairs(self.accessions, lambda name: self._is_reversal[name]) or self._unusual_tags()

    @cached_property
    def is_decoy(self) -> np.ndarray:
        marked = [name for name in self.accessions if self.tags.marks(name)] if self.tags else []
        # A protein that has a decoy of its own is a target, whatever it is called: REV_HV1H2 beside REV_REV_HV1H2.
        decoys = set(marked) - set(map(self.tags.target_of, marked))
        return np.array([name in decoys for name in self.accessions], dtype=bool)

    def take(self, rows: np.ndarray) -> "Proteome":
        accessions, sequences = (tuple(texts[row] for row in rows) for texts in (self.accessions, self.sequences))
        return Proteome(accessions, sequences, self.tags if self.is_decoy[rows].any() else NO_TAG)

    def targets(self) -> "Proteome":
        return self.take(np.flatnonzero(~self.is_decoy))

    @cached_property
    def _by_length(self) -> dict[int, list[int]]:
        rows: dict[int, list[int]] = {}
        for row, sequence in enumerate(self.sequences):
            rows.setdefault(len(sequence), []).append(row)
        return rows

    @cached_property
    def _is_reversal(self) -> dict[str, bool]:
        """By accession, whether the sequence is another entry's read backwards."""
        sequences = set(self.sequences)
        return {
            name: text != text[::-1] in sequences for name, text in zip(self.accessions, self.sequences, strict=True)
        }

    def _unusual_tags(self) -> DecoyTags:
        """A tag of any spelling, if many entries are a tagged name over another entry's residues in another order."""
        sampled = range(0, len(self), len(self) // _SAMPLED | 1)
        votes: Counter[DecoyTag] = Counter()
        for row in sampled:
            name, sequence = self.accessions[row], self.sequences[row]
            for other in self._by_length[len(sequence)][:2000]:
                tag = inserted_tag(self.accessions[other], name)
                if tag and sequence != self.sequences[other] and sorted(sequence) == sorted(self.sequences[other]):
                    votes[tag] += 1
        common = (tag for tag, count in votes.most_common(1) if count >= len(sampled) / 8)
        return DecoyTags(tuple(tag for tag in common if not ENTRAPMENT_WORDS.search(tag.text)))


def with_one_decoy_each(proteome: Proteome) -> tuple[Proteome, list[str]]:
    """The database to search, in which every target has one decoy or none has any; and notes on what that took.

    Decoys can stand for the wrong targets only if there are as many of them. Where none is left, the search makes all.
    """
    names, is_decoy, tags = proteome.accessions, proteome.is_decoy, proteome.tags
    notes = [
        f"proteins taken as targets although their names hold '{tag.text}', such as {holders[0]}: {len(holders):,}; "
        "if they are decoys, state the decoy tag"
        for tag, holders in (usual_tags(names) if proteome.decoy_tag is None else {}).items()
        if tag not in tags.tags and tag.place == "prefix"
    ]
    if not is_decoy.any() or is_decoy.all():
        return proteome, notes
    decoy_of, decoys = _first_decoys(proteome), int(is_decoy.sum())
    used = f"the FASTA's own {decoys:,} decoys, tagged {tags}, were used"
    if len(decoy_of) < min(decoys, len(names) - decoys) / 2:
        lengths = np.array([len(sequence) for sequence in proteome.sequences])
        if abs(lengths[is_decoy].sum() / lengths[~is_decoy].sum() - 1) <= _SIZES_ALIKE:
            return proteome, [*notes, f"{used}, and no more were made"]
        note = f"the FASTA's {decoys:,} decoys, tagged {tags}, match its targets neither one by one nor in size"
        return proteome.targets(), [*notes, f"{note}, so new ones were made in their place"]

    lacking = [row for row in np.flatnonzero(~is_decoy).tolist() if row not in decoy_of]
    if spare := decoys - len(decoy_of):
        used += f", less {spare:,} that have no target or are not its first decoy"
    if not (lacking or spare):
        return proteome, [*notes, f"{used}, and no more were made"]
    kept = proteome.take(np.union1d(np.flatnonzero(~is_decoy), list(decoy_of.values())))
    whole = Proteome(
        kept.accessions + tuple(DECOY_PREFIX + names[row] for row in lacking),
        kept.sequences + tuple(proteome.sequences[row][::-1] for row in lacking),
        tags.with_own() if lacking else tags,
    )
    return whole, [*notes, used + f"; targets that had none, and got a reversed one: {len(lacking):,}" * bool(lacking)]


def _first_decoys(proteome: Proteome) -> dict[int, int]:
    """The row of each target's first decoy: one that has its name, or else its residues."""
    targets = {proteome.accessions[row]: row for row in np.flatnonzero(~proteome.is_decoy).tolist()}
    decoy_of: dict[int, int] = {}
    nameless = []
    for row in sorted(np.flatnonzero(proteome.is_decoy).tolist(), key=proteome.accessions.__getitem__):
        if (target := targets.get(proteome.tags.target_of(proteome.accessions[row]))) is None:
            nameless.append(row)
        else:
            decoy_of.setdefault(target, row)

    def composition(row: int) -> bytes:
        return np.bincount(np.frombuffer(proteome.sequences[row].encode(), np.uint8))[ord("A") :].tobytes()

    waiting: dict[bytes, list[int]] = {}
    for target in (row for row in targets.values() if nameless and row not in decoy_of):
        waiting.setdefault(composition(target), []).append(target)
    for row in nameless:
        if alike := waiting.get(composition(row)):
            decoy_of[alike.pop()] = row
    return decoy_of

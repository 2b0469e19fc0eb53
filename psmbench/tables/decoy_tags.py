"""The mark that tells a decoy protein's accession from a target's, worked out from the accessions themselves."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import pyarrow as pa
import pyarrow.compute as pc

from psmbench.support.errors import InputError

DECOY_PREFIX = "decoy_"  # what psmbench puts before the accession of a decoy that it makes
NO_TAG = "none"  # stated in place of a tag: every protein is a target

Place = Literal["prefix", "suffix", "infix"]

_WORD = r"(?:decoys?|dec|reversed?|rev|xxx|random_seq|random(?:i[sz]ed)?|rand|rnd|shuffled?|shuf|scrambled?)"
MAY_BE_TAGGED = r"(?i)##|dec|rev|xxx|rand|rnd|shuf|scram"
_USUAL = re.compile(
    rf"(?i)^(?P<prefix>#+{_WORD}#+_?|##+_?|{_WORD}\d*[_|:-]+|(?-i:DECOY|Decoy|Reverse|Random)(?=[A-Z\d]))"
    rf"|(?P<suffix>[_|:.-]+{_WORD}\d*)$"
    rf"|(?P<infix>(?<=\|){_WORD}\d*[_-]+|[_-]+{_WORD}\d*(?=\|))"
)
_SURELY_DECOY = re.compile(r"(?i)decoy|reverse|shuffled|scrambled|random_seq|^#|^xxx|^(?-i:rev_|REV__)")
ENTRAPMENT_WORDS = re.compile(r"(?i)trap|mimic|target")  # of shuffled copies that are meant to be searched as targets
_LEAST_SHARE_PAIRED, _FAIR_SHARE = 0.5, 0.25
_SAMPLED = 400


@dataclass(frozen=True)
class DecoyTag:
    """Text at the start or the end of an accession, or inside it. A `*` in it stands for any number."""

    text: str
    place: Place = "prefix"

    @classmethod
    def stated(cls, text: str, accessions: Collection[str]) -> Self:
        """The user's tag, in the place where these accessions have it."""
        places: tuple[Place, ...] = ("prefix", "suffix", "infix")
        for tag in (cls(text, place) for place in places if text):
            if any(map(tag.marks, accessions)):
                return tag
        hint = "".join(f"; did you mean '{tag.text}'?" for tag in list(usual_tags(accessions))[:1])
        raise InputError(f"no protein's accession holds the decoy tag '{text}'{hint}")

    @property
    def pattern(self) -> str:
        """A regular expression that Python and Arrow read alike."""
        parts = (
            re.sub(r"[ -/:-@\[-`{-~]", lambda mark: f"\\x{ord(mark[0]):02x}", part) for part in self.text.split("*")
        )
        body = r"\d+".join(parts)
        return {"prefix": f"^{body}", "suffix": f"{body}$", "infix": body}[self.place]

    @cached_property
    def _compiled(self) -> re.Pattern[str]:
        return re.compile(self.pattern)

    def marks(self, accession: str) -> bool:
        return self._compiled.search(accession) is not None

    def target_of(self, accession: str) -> str:
        bare = self._compiled.sub("", accession)
        # Some tools tag both the accession and the name: sp|P1_REVERSED|ONE_HUMAN-REVERSED.
        word = re.escape(self.text.strip("_|:.-"))
        return re.sub(rf"(?<=\|){word}[_-]+|[_-]+{word}(?=\||$)", "", bare) if "|" in bare != accession else bare


OWN_TAG = DecoyTag(DECOY_PREFIX)


@dataclass(frozen=True)
class DecoyTags:
    """All the tags of one database or table. False when there are none."""

    tags: tuple[DecoyTag, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.tags)

    def __str__(self) -> str:
        return " or ".join(f"'{tag.text}'" for tag in self.tags)

    @property
    def pattern(self) -> str:
        return "|".join(tag.pattern for tag in self.tags) or r"[^\s\S]"

    def __or__(self, other: "DecoyTags") -> "DecoyTags":
        return DecoyTags(tuple(dict.fromkeys((*self.tags, *other.tags))))

    def with_own(self) -> "DecoyTags":
        return DecoyTags((OWN_TAG,)) | self

    def marks(self, accession: str) -> bool:
        return any(tag.marks(accession) for tag in self.tags)

    def target_of(self, accession: str) -> str:
        """The accession without its tag, if it has one."""
        return next((tag.target_of(accession) for tag in self.tags if tag.marks(accession)), accession)


def usual_tags(accessions: Iterable[str]) -> dict[DecoyTag, list[str]]:
    """Whatever is spelt like a tag, commonest first, with the accessions that have it. Real proteins may: REV_HV1H2."""
    holders: dict[tuple[str, Place], list[str]] = {}
    for accession in _spelt_like_decoys(accessions):
        found = _USUAL.search(accession)
        if found and not ENTRAPMENT_WORDS.search(accession, 0, found.start()):
            place: Place = "prefix" if found["prefix"] else "suffix" if found["suffix"] else "infix"
            holders.setdefault((re.sub(r"\d+", "*", found[0]), place), []).append(accession)
    return {DecoyTag(*key): holders[key] for key in sorted(holders, key=lambda key: (-len(holders[key]), key))}


def _spelt_like_decoys(accessions: Iterable[str]) -> list[str]:
    """A quick first sieve, since most accessions hold no such word."""
    texts = pa.array(list(accessions), pa.large_string())
    return list(texts.filter(pc.match_substring_regex(texts, MAY_BE_TAGGED)).to_pylist())


def looks_like_decoy(accession: str) -> bool:
    """Whether it is spelt like a decoy's. That alone does not make it one."""
    return _USUAL.search(accession) is not None


def inserted_tag(target: str, decoy: str) -> DecoyTag | None:
    """The text that makes one accession of the other, if a single insertion does."""
    extra = len(decoy) - len(target)
    if extra <= 0:
        return None
    if decoy.endswith(target):
        return DecoyTag(decoy[:extra])
    start = next((place for place, letter in enumerate(target) if letter != decoy[place]), len(target))
    if decoy[start + extra :] != target[start:]:
        return None
    return DecoyTag(decoy[start : start + extra], "suffix" if start == len(target) else "infix")


def tags_by_share_and_pairs(accessions: Collection[str], has_partner: Callable[[str], bool]) -> DecoyTags:
    """A FASTA's tags: the usual ones that mark a fair share of its proteins, or whose proteins mostly have a target.

    `has_partner` knows a decoy's target by other means than its name.
    """
    known, tags = set(accessions), []
    for tag, holders in usual_tags(accessions).items():
        paired = sum(tag.target_of(name) in known or has_partner(name) for name in holders)
        is_common = len(holders) >= _FAIR_SHARE * len(known) and (len(holders) >= 5 or _SURELY_DECOY.search(tag.text))
        if is_common or paired >= _LEAST_SHARE_PAIRED * len(holders):
            tags.append(tag)
    return DecoyTags(tuple(tags))


def tags_of_matched(accessions: Collection[str], total: int) -> DecoyTags:
    """The tags among the `total` proteins that some PSMs match. Those may hold few of a database's decoys.

    `accessions` may leave out the ones that are not spelt like decoys.
    """
    # A tag must be a tenth as common as the commonest, so a sample shows them all.
    found = usual_tags(sorted(accessions)[:: len(accessions) // _SAMPLED + 1])
    most = max(map(len, found.values()), default=0)
    # What stands behind another tag names targets: random_1 is entrapment, if there is a decoy_random_1.
    inner = usual_tags(tag.target_of(name) for tag, holders in found.items() for name in holders)
    return DecoyTags(
        tuple(
            tag
            for tag, holders in found.items()
            if (_SURELY_DECOY.search(tag.text) or len(holders) >= min(5, _FAIR_SHARE * total))
            and len(holders) >= most / 10
            and len(inner.get(tag, ())) < len(holders) / 4
        )
    )


def tags_of_labelled(decoys: Collection[str], targets: Collection[str]) -> DecoyTags:
    """The tags of a table whose labels are known, from the proteins of its decoy and its target PSMs."""
    known = set(targets)
    only_decoys = sorted(set(decoys) - known)
    tags = list(usual_tags(only_decoys))
    untagged = [name for name in only_decoys if not looks_like_decoy(name)]
    if len(untagged) > len(only_decoys) / 2 and (tag := _unusual_tag(untagged, known)):
        tags.append(tag)
    return DecoyTags(tuple(tags))


def _unusual_tag(decoys: list[str], targets: set[str]) -> DecoyTag | None:
    """Text that nearly all decoys have and targets lack, and without which some of them are targets."""
    votes: Counter[DecoyTag] = Counter()
    for name in decoys[:: len(decoys) // 200 + 1]:
        cuts = ((start, stop) for start in range(min(len(name), 60)) for stop in range(start + 1, start + 17))
        shorter = {name[:start] + name[stop:] for start, stop in cuts} & targets
        votes.update(filter(None, (inserted_tag(target, name) for target in sorted(shorter))))
    for tag, _ in votes.most_common(3):
        if sum(map(tag.marks, decoys)) >= 0.9 * len(decoys) and sum(map(tag.marks, targets)) <= 0.01 * len(targets):
            return tag
    return None

"""A protein database."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

DECOY_PREFIX = "decoy_"  # what psmbench puts before the accession of a decoy that it makes
DECOY_PATTERN = re.compile(r"^(?:decoy|rev|reverse|reversed|xxx|random_seq)[_\-|]|^###REV###", re.IGNORECASE)


def is_decoy_accession(accession: str) -> bool:
    return DECOY_PATTERN.match(accession) is not None


def target_accession(accession: str) -> str:
    """The accession without its decoy prefix, if it has one."""
    return DECOY_PATTERN.sub("", accession)


@dataclass(frozen=True, eq=False)
class Proteome:
    """Proteins with unique accessions. Sequences are upper case; a `*` inside one is a stop."""

    accessions: tuple[str, ...]
    sequences: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.accessions)

    @cached_property
    def is_decoy(self) -> np.ndarray:
        return np.array([is_decoy_accession(accession) for accession in self.accessions], dtype=bool)

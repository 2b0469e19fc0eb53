"""The edges of the spectrum graph: modified residues, where in a peptide each may stand, and how likely it is."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from psmbench.chemistry.masses import STANDARD_RESIDUES
from psmbench.chemistry.modifications import Modification
from psmbench.search.index.alphabet import Alphabet
from psmbench.search.settings import DigestSettings
from psmbench.spectrum_features.matches import LABEL_MASS, LETTERS, NO_RESIDUE, Peptides, letter_mask, letters_of

_MODIFIED_SHARE = {"residue": 0.2, "nterm": 0.03, "cterm": 0.03, "protein-nterm": 0.01, "protein-cterm": 0.01}
_SPECIFIC_SHARE = 0.95  # of peptide ends that follow the enzyme's rule
_MISSED_INSIDE, _MISSED_AT_END = 0.2, 0.6  # how much rarer a residue that the enzyme cuts at is, when left uncut
_BLOCKED = 0.3  # and one that stops the enzyme, just after a cut


def neighbour_log_odds(peptides: Peptides) -> np.ndarray:
    """`[left, right]`: ln of how much more often two letters are neighbours than by chance, shrunk towards 0."""
    left, right = peptides.letters[:, :-2].astype(np.intp), peptides.letters[:, 1:-1]
    is_inner = peptides.letters[:, 2:] != NO_RESIDUE  # the last residue is the enzyme's choice
    counts = np.bincount((left * LETTERS + right)[is_inner], minlength=LETTERS**2).reshape(LETTERS, LETTERS)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(counts.sum(), 1)
    return np.log((counts + 30) / (expected + 30))


@dataclass(frozen=True, eq=False)
class Choices:
    """The residues that may stand at one kind of place."""

    code: np.ndarray
    mass: np.ndarray
    letter: np.ndarray
    log_prior: np.ndarray


@dataclass(frozen=True, eq=False)
class Edges:
    """Codes are those of the search's `Alphabet`: 0 is padding. I is never used, since it weighs the same as L."""

    first: Choices
    inner: Choices
    last: Choices
    neighbours: np.ndarray  # see `neighbour_log_odds`
    mass: np.ndarray  # by code, like those below
    letter: np.ndarray
    proforma: np.ndarray
    residue: np.ndarray
    labelled: bool

    @classmethod
    def of(cls, chemistry: DigestSettings, log_frequencies: np.ndarray, neighbours: np.ndarray) -> Self:
        alphabet, enzyme = Alphabet(chemistry), chemistry.protease
        mass, residues = alphabet.masses(), alphabet.residues()
        letter = np.append(NO_RESIDUE, letters_of("".join(residues))).astype(np.uint8)
        frequency = np.exp(log_frequencies) * letter_mask(STANDARD_RESIDUES)
        after, before = letter_mask(enzyme.after), letter_mask(enzyme.before)

        def choices(shares: np.ndarray, terminus: str) -> Choices:
            codes = alphabet.code_of_byte[list(STANDARD_RESIDUES.replace("I", "").encode())]
            prior = shares[letter[codes]] / shares.sum()
            for step in alphabet.recodings:
                if step.site.removeprefix("protein-") not in ("residue", terminus):
                    continue
                applies = step.table[codes] != 0
                if step.is_variable or step.site.startswith("protein-"):
                    prior = np.append(prior, prior[applies] * _MODIFIED_SHARE[step.site])
                    codes = np.append(codes, step.table[codes[applies]])
                else:
                    codes = np.where(applies, step.table[codes], codes)
            codes, distinct = np.unique(codes, return_index=True)
            return Choices(codes, mass[codes], letter[codes], np.log(prior[distinct]).astype(np.float32))

        def at_end(wanted: np.ndarray, missed: np.ndarray) -> np.ndarray:
            shares = frequency * np.where(missed, _MISSED_AT_END, 1)
            if not wanted.any():
                return shares
            specific = _SPECIFIC_SHARE * shares / shares[wanted].sum()
            return np.where(wanted, specific, (1 - _SPECIFIC_SHARE) * shares / shares.sum())

        fixed = [Modification.parse(text) for text in chemistry.fixed_mods]
        return cls(
            first=choices(at_end(before, after) * np.where(letter_mask(enzyme.not_before), _BLOCKED, 1), "nterm"),
            inner=choices(frequency * np.where(after | before, _MISSED_INSIDE, 1), ""),
            last=choices(at_end(after, before), "cterm"),
            neighbours=neighbours.astype(np.float32),
            mass=mass,
            letter=letter,
            proforma=np.array(alphabet.proforma(), dtype=object),
            residue=np.array(residues, dtype=object),
            labelled=sum(mod.shift for mod in fixed if mod.site == "nterm" and not mod.residues) > LABEL_MASS,
        )

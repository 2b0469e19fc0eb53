"""Peptides as ProForma text: `[+229.16293]-PEPM[+15.9949]IDEK`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from psmbench.chemistry import full_proforma
from psmbench.chemistry.masses import RESIDUE_MASS, WATER
from psmbench.chemistry.unimod import NAMED_SHIFTS
from psmbench.support.errors import InputError

_TAGS = r"(?:\[[^\]]*\])"
_PEPTIDE = re.compile(rf"(?:({_TAGS}+)-)?((?:[A-Z]{_TAGS}*)+)(?:-({_TAGS}+))?")
_RESIDUE = re.compile(rf"([A-Z])({_TAGS}*)")
# Ranges, global, labile and unplaced modifications, and a charge.
BEYOND_PLAIN = re.compile(r"\(\??[A-Z]+\)\[|\(\?[A-Z]+\)|^[<{]|\](\^\d+)?\?|/\d+$")


def shift_tag(shift: float) -> str:
    """`[+15.9949]`, or nothing for a shift of zero."""
    return f"[{f'{shift:+.6f}'.rstrip('0').rstrip('.')}]" if shift else ""


@dataclass(frozen=True)
class Peptide:
    """A sequence with a mass shift for each residue and terminus."""

    sequence: str
    shifts: tuple[float, ...]
    n_shift: float = 0.0
    c_shift: float = 0.0

    @classmethod
    def parse(cls, text: str) -> Self:
        match = _PEPTIDE.fullmatch(text)
        if not match:
            if not (BEYOND_PLAIN.search(text) and (parsed := full_proforma.parse(text))):
                raise InputError(f"cannot read the peptide '{text}' as ProForma")
            sequence, (n_shift, *shifts, c_shift) = parsed
            return cls(sequence, tuple(shifts), n_shift, c_shift)
        residues = _RESIDUE.findall(match[2])
        return cls(
            "".join(residue for residue, _ in residues),
            tuple(_total_shift(tags, text) if tags else 0.0 for _, tags in residues),
            _total_shift(match[1] or "", text),
            _total_shift(match[3] or "", text),
        )

    def __str__(self) -> str:
        body = "".join(residue + shift_tag(shift) for residue, shift in zip(self.sequence, self.shifts, strict=True))
        n_term, c_term = shift_tag(self.n_shift), shift_tag(self.c_shift)
        return f"{n_term and n_term + '-'}{body}{c_term and '-' + c_term}"

    def residue_masses(self) -> list[float]:
        """Modified masses, with each terminal shift added to its residue. NaN for X, B, Z and J."""
        masses = [RESIDUE_MASS.get(r, np.nan) + shift for r, shift in zip(self.sequence, self.shifts, strict=True)]
        masses[0] += self.n_shift
        masses[-1] += self.c_shift
        return masses

    @property
    def mass(self) -> float:
        """The neutral monoisotopic mass."""
        return sum(self.residue_masses()) + WATER


def residue_mass_matrix(peptides: Iterable[str]) -> np.ndarray:
    """`[peptides, longest]`: `Peptide.residue_masses` of each ProForma string, padded with zeros."""
    rows = [Peptide.parse(text).residue_masses() for text in peptides]
    matrix = np.zeros((len(rows), max(map(len, rows), default=0)))
    for padded, row in zip(matrix, rows, strict=True):
        padded[: len(row)] = row
    return matrix


def shift_of(tag: str) -> float | None:
    """The mass of what stands between one pair of brackets. None if it is not known."""
    try:
        return NAMED_SHIFTS.get(tag.lower()) or float(tag)
    except ValueError:
        return full_proforma.tag_shift(tag)


def _total_shift(tags: str, peptide: str) -> float:
    total = 0.0
    for tag in tags[1:-1].split("][") if tags else ():
        if (shift := shift_of(tag)) is None:
            remedy = f"write it as a mass shift{full_proforma.vocabulary_hint()}"
            raise InputError(f"the mass of [{tag}] in '{peptide}' is not known; {remedy}")
        total += shift
    return total

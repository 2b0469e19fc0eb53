"""Peptides as ProForma text: `[+229.16293]-PEPM[+15.9949]IDEK`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from psmbench.chemistry.masses import RESIDUE_MASS, WATER
from psmbench.support.errors import InputError

_UNIMOD = {  # accession: (name, monoisotopic shift)
    1: ("acetyl", 42.010565), 2: ("amidated", -0.984016), 4: ("carbamidomethyl", 57.021464),
    5: ("carbamyl", 43.005814), 7: ("deamidated", 0.984016), 21: ("phospho", 79.966331),
    23: ("dehydrated", -18.010565), 27: ("glu->pyro-glu", -18.010565), 28: ("gln->pyro-glu", -17.026549),
    34: ("methyl", 14.01565), 35: ("oxidation", 15.994915), 36: ("dimethyl", 28.0313),
    37: ("trimethyl", 42.04695), 39: ("methylthio", 45.987721), 121: ("gg", 114.042927),
    214: ("itraq4plex", 144.102063), 259: ("label:13c(6)15n(2)", 8.014199), 267: ("label:13c(6)15n(4)", 10.008269),
    385: ("ammonia-loss", -17.026549), 730: ("itraq8plex", 304.20536), 737: ("tmt6plex", 229.162932),
    2016: ("tmtpro", 304.207146),
}  # fmt: skip
_NAMED_SHIFTS = {
    key: shift for number, (name, shift) in _UNIMOD.items() for key in (name, f"u:{name}", f"unimod:{number}")
}
_TAGS = r"(?:\[[^\]]*\])"
_PEPTIDE = re.compile(rf"(?:({_TAGS}+)-)?((?:[A-Z]{_TAGS}*)+)(?:-({_TAGS}+))?")
_RESIDUE = re.compile(rf"([A-Z])({_TAGS}*)")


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
            raise InputError(f"cannot read the peptide '{text}' as ProForma")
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


def _total_shift(tags: str, peptide: str) -> float:
    total = 0.0
    for tag in tags[1:-1].split("][") if tags else ():
        try:
            total += _NAMED_SHIFTS.get(tag.lower()) or float(tag)
        except ValueError:
            raise InputError(f"the mass of [{tag}] in '{peptide}' is not known; write it as a mass shift") from None
    return total

"""Modifications as users write them: `C+57.02146`, `STY+79.96633`, `nterm+229.16293`, `nterm:Q-17.02655`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self, cast

import numpy as np

from psmbench.chemistry.masses import RESIDUE_MASS, STANDARD_RESIDUES
from psmbench.support.errors import InputError

Site = Literal["residue", "nterm", "cterm", "protein-nterm", "protein-cterm"]

_MOST_IMPLIED, _SITES_TRIED = 5, 3
_SMALLEST_IMPLIED = 1.5  # daltons; less is rounding, a proton, or average masses
_PATTERN = re.compile(
    r"(?:(?P<terminus>(?i:(?:protein-)?[nc]term))(?::(?P<at>[A-Z]+))?|(?P<residues>[A-Z]+))"
    r"(?P<shift>[+-](?:\d+\.?\d*|\.\d+))"
)


@dataclass(frozen=True)
class Modification:
    """A mass shift on any of `residues`, or on a terminus (only of those residues, if any are given)."""

    site: Site
    residues: str
    shift: float

    @classmethod
    def parse(cls, text: str) -> Self:
        match = _PATTERN.fullmatch(text.strip())
        if not match:
            raise InputError(
                f"cannot read the modification '{text}'; write it like C+57.02146, STY+79.96633, nterm+229.16293, "
                "protein-nterm+42.01057 or nterm:Q-17.02655"
            )
        residues = match["residues"] or match["at"] or ""
        if unknown := sorted(set(residues) - set(RESIDUE_MASS)):
            raise InputError(f"the modification '{text}' names {', '.join(unknown)}, which is not a residue")
        site = cast(Site, (match["terminus"] or "residue").lower())
        return cls(site, "".join(sorted(set(residues))), float(match["shift"]))

    def __str__(self) -> str:
        where = self.residues if self.site == "residue" else ":".join(filter(None, (self.site, self.residues)))
        return f"{where}{self.shift:+.4f}"

    def places_in(self, sequence: str) -> list[int]:
        """Residues count from 1; 0 and one past the last are the termini. A protein's end is taken as the peptide's."""
        if self.site == "residue":
            return [place for place, residue in enumerate(sequence, 1) if residue in self.residues]
        is_start = self.site.endswith("nterm")
        fits = not self.residues or sequence[0 if is_start else -1] in self.residues
        return [0 if is_start else len(sequence) + 1] if fits else []


def implied_fixed_mods(sequences: Sequence[str], gaps: np.ndarray, tolerance: np.ndarray | float) -> list[Modification]:
    """The fixed modifications that would close the gaps between these peptides' stated and spelt-out masses.

    Sites are taken one at a time, the one that explains most first. Empty unless they explain most of the gaps.
    """
    counts = np.array([[*map(sequence.count, STANDARD_RESIDUES), 1] for sequence in sequences], dtype=np.float64)
    is_off = np.abs(gaps) > tolerance
    chosen: list[int] = []
    shifts, fits = np.zeros(0), ~is_off
    while len(chosen) < _MOST_IMPLIED and not fits.all():
        trials = {site: _fitted(counts[:, [*chosen, site]], gaps) for site in _promising(counts, gaps, chosen)}
        site = min(trials, key=lambda site: np.abs(trials[site][1]).sum())
        chosen.append(site)
        shifts, fits = trials[site][0], np.abs(trials[site][1]) <= tolerance
        if fits.mean() > 0.98:
            break
    if fits[is_off].sum() < max(0.5 * is_off.sum(), len(chosen) + 1) or fits.sum() <= (~is_off).sum():
        return []
    return [
        Modification("residue", STANDARD_RESIDUES[site], shift)
        if site < len(STANDARD_RESIDUES)
        else Modification("nterm", "", shift)
        for site, shift in sorted(zip(chosen, shifts.round(4).tolist(), strict=True))
        if abs(shift) > _SMALLEST_IMPLIED
    ]


def _promising(counts: np.ndarray, gaps: np.ndarray, chosen: list[int]) -> list[int]:
    """The few further sites that would leave the least squares."""
    basis = np.linalg.qr(counts[:, chosen])[0]
    new = counts - basis @ (basis.T @ counts)
    gains = (gaps @ new) ** 2 / np.maximum((new**2).sum(axis=0), 1e-6)
    return [site for site in np.argsort(-gains).tolist() if site not in chosen][:_SITES_TRIED]


def _fitted(counts: np.ndarray, gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Least squares, and again without the worst tenth: the shifts, and what they leave."""
    left = np.abs(gaps - counts @ np.linalg.lstsq(counts, gaps)[0])
    near = left <= max(np.quantile(left, 0.9), 0.5)
    shifts = np.linalg.lstsq(counts[near], gaps[near])[0]
    return shifts, gaps - counts @ shifts

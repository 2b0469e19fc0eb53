"""An imperfect digest, sampled one molecule at a time so that its cost does not grow with the proteome."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from psmbench.chemistry.enzymes import enzyme_named
from psmbench.datasets.simulator.residues import by_residue
from psmbench.datasets.simulator.settings import SimulationSettings
from psmbench.support.ragged import offsets_of

MIN_LENGTH, MAX_LENGTH = 6, 40
_STOP = ord("*")
_HINDRANCE = by_residue(DE=1.0, KR=0.7)  # log odds of a missed cleavage, for each such residue near the site


def join_proteins(sequences: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """All residues as bytes, with a stop after each protein and padding at the end, and where each protein starts."""
    text = "*".join(sequences) + "*" * MAX_LENGTH
    starts = offsets_of(np.array([len(sequence) + 1 for sequence in sequences]))
    return np.frombuffer(text.encode("ascii", "replace"), dtype=np.uint8), starts


@dataclass(frozen=True, eq=False)
class Digest:
    """Proteins end to end, where each bond has its own chance of being cut. Bond i is the one before residue i."""

    residues: np.ndarray
    protein_starts: np.ndarray
    cuts_before: np.ndarray  # running total of the chances
    hazard_before: np.ndarray  # running total of -log(1 - chance)

    @classmethod
    def of(cls, residues: np.ndarray, protein_starts: np.ndarray, settings: SimulationSettings) -> Self:
        left = np.roll(residues, 1)
        sites = np.flatnonzero(enzyme_named(settings.enzyme).cut_table[left, residues])
        hindrance = sum(_HINDRANCE[residues[sites + offset]] for offset in (-2, 0, 1))
        odds = settings.missed_cleavage / (1 - settings.missed_cleavage) * np.exp(hindrance)
        at_sites = 1 / (1 + odds)
        elsewhere = settings.nonspecific_cleavage / (1 - settings.nonspecific_cleavage) * at_sites.sum() / len(left)
        chance = np.full(len(residues), min(elsewhere, 0.5))
        chance[sites] = at_sites
        chance[(left == _STOP) | (residues == _STOP)] = 1
        hazard = -np.log(np.maximum(1 - chance, 1e-15))
        return cls(residues, protein_starts, np.r_[0, np.cumsum(chance)], np.r_[0, np.cumsum(hazard)])

    def draw(self, weights: np.ndarray, count: int, random: np.random.Generator) -> tuple[np.ndarray, ...]:
        """Draw `count` molecules from proteins in the proportions `weights`, and keep those of a usable length.

        Returns each one's protein, its residues `[kept, MAX_LENGTH]` padded with zeros, and its yield: the share of
        that protein's molecules that give exactly this peptide.
        """
        cuts = self.cuts_before[self.protein_starts]
        peptides_of_protein = np.diff(cuts)
        protein = np.arange(len(weights)).repeat(random.multinomial(count, _normalised(weights * peptides_of_protein)))
        position = cuts[protein] + random.random(count) * peptides_of_protein[protein]
        start = np.searchsorted(self.cuts_before, position, side="right") - 1
        end = np.searchsorted(self.hazard_before, self.hazard_before[start + 1] + random.exponential(size=count)) - 1

        kept = random.permutation(np.flatnonzero((end - start >= MIN_LENGTH) & (end - start <= MAX_LENGTH)))
        protein, start, end = protein[kept], start[kept], end[kept]
        windows = np.lib.stride_tricks.sliding_window_view(self.residues, MAX_LENGTH)
        residues = windows[start] * (np.arange(MAX_LENGTH) < (end - start)[:, None])
        both_ends_cut = self._chance(start) * self._chance(end)
        return protein, residues, both_ends_cut * np.exp(self.hazard_before[start + 1] - self.hazard_before[end])

    def _chance(self, bonds: np.ndarray) -> np.ndarray:
        return self.cuts_before[bonds + 1] - self.cuts_before[bonds]


def _normalised(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum()

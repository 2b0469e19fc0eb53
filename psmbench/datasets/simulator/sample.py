"""How much of each protein goes into each run: abundances, spikes and gel slices."""

import re
from dataclasses import dataclass
from itertools import chain
from typing import Self

import numpy as np

from psmbench.datasets.simulator.origins import proteins_holding
from psmbench.datasets.simulator.settings import SimulatedRun, SimulationSettings
from psmbench.support.errors import InputError
from psmbench.tables.proteome import Proteome

LOAD_FMOL = 100_000.0  # all of a lysate's protein in one injection: 5 micrograms at 50 kDa
_MEDIAN_COPIES = 2400.0  # per yeast cell
_SPIKE_FMOL = 200.0  # the median, where a run does not set the amount
_PREPARATION_SPREAD = 0.15  # of a protein's log amount between runs
_SHORTEST_SPIKE, _TILE = 60, 8  # residues

_BAND_WIDTH = 0.05  # on a gel, in log apparent mass
_SMEAR_BELOW, _SMEAR_ABOVE = 3e-3, 5e-4  # of a protein, in each slice away from its band: fragments and aggregates


def choose_spikes(proteome: Proteome, count: int, random: np.random.Generator) -> np.ndarray:
    """Proteins that can stand for a foreign standard: of a random few, those with least sequence found in others."""
    if not count:
        return np.zeros(0, dtype=np.int64)
    eligible = np.flatnonzero([len(sequence) >= _SHORTEST_SPIKE for sequence in proteome.sequences])
    if count > len(eligible):
        raise InputError(f"cannot spike {count} proteins: only {len(eligible)} have {_SHORTEST_SPIKE} residues or more")
    candidates = random.permutation(eligible)[: 4 * count]
    tiles = [re.findall(f"[A-Z]{{{_TILE}}}", proteome.sequences[protein]) for protein in candidates]
    holders = proteins_holding(chain.from_iterable(tiles), proteome)
    shared = [sum(";" in holders[tile] for tile in own) for own in tiles]
    return candidates[np.argsort(shared, kind="stable")[:count]]


@dataclass(frozen=True, eq=False)
class Sample:
    """One value per protein."""

    copies: np.ndarray  # molecules per cell; 0 if absent from the lysate
    spike_fmol: np.ndarray  # 0 if not spiked
    apparent_kda: np.ndarray

    @classmethod
    def draw(
        cls, kda: np.ndarray, spiked: np.ndarray, settings: SimulationSettings, random: np.random.Generator
    ) -> Self:
        count = len(kda)
        spike_fmol = np.zeros(count)
        spike_fmol[spiked] = _SPIKE_FMOL * 10 ** random.normal(0, settings.abundance_spread, len(spiked))

        others = random.permutation(np.flatnonzero(spike_fmol == 0))
        present = others[: int(np.ceil(settings.present_share * len(others)))]
        copies = np.zeros(count)
        copies[present] = np.ceil(_MEDIAN_COPIES * 10 ** random.normal(0, settings.abundance_spread, len(present)))

        is_aberrant = random.random(count) < settings.aberrant_share
        spread = np.where(is_aberrant, settings.aberrant_spread, settings.migration_spread)
        return cls(copies, spike_fmol, np.maximum(kda, 0.1) * random.lognormal(0, spread))

    @property
    def lysate_fmol(self) -> np.ndarray:
        return self.copies * (LOAD_FMOL / max(self.copies.sum(), 1))

    def fmol_in(self, run: SimulatedRun, random: np.random.Generator) -> np.ndarray:
        spikes = self.spike_fmol if run.spike_fmol is None else (self.spike_fmol > 0) * run.spike_fmol
        fmol = (self.lysate_fmol + spikes) * random.lognormal(0, _PREPARATION_SPREAD, len(spikes))
        return fmol * self._share_in_slice(*run.slice_kda) if run.slice_kda else fmol

    def _share_in_slice(self, low: float, high: float) -> np.ndarray:
        def share_below(kda: float) -> np.ndarray:
            return 0.5 + 0.5 * np.tanh(0.85 * np.log(kda / self.apparent_kda) / _BAND_WIDTH)

        return share_below(high) - share_below(low) + np.where(self.apparent_kda > high, _SMEAR_BELOW, _SMEAR_ABOVE)

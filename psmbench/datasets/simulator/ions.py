"""The peptide ions that an instrument picks: detectability, modifications, charge and elution."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from psmbench.chemistry.masses import WATER, mass_by_byte, mass_to_mz
from psmbench.chemistry.modifications import Modification
from psmbench.chemistry.proforma import Peptide
from psmbench.datasets.simulator.digestion import Digest
from psmbench.datasets.simulator.residues import BASICITY, HYDROPHOBICITY, by_residue, quirk, sequence_hashes
from psmbench.datasets.simulator.settings import SimulationSettings
from psmbench.support.errors import InputError

SAMPLING_POWER = 0.9  # spectra grow as amount ** this, because a precursor is not picked twice in quick succession
SIGNAL_POWER = 0.35  # so does signal to noise, because a trap fills for longer on a weak precursor
_PICKED_AGAIN = 0.3  # further spectra of an average peptide, at another charge or later on its peak
MZ_RANGE = (300.0, 1800.0)
OXIDATION = 15.9949
# Deamidation, dehydration, sodium, formylation, dioxidation, potassium, carbamylation, iron, over-alkylation.
STRAY_SHIFTS = np.array([0.984, -18.0106, 21.9819, 27.9949, 31.9898, 37.9559, 43.0058, 52.9115, 57.0215])
_MASSES = mass_by_byte()
_BATCH, _FRUITLESS_BATCHES = 50_000, 5


@dataclass(frozen=True, eq=False)
class Ions:
    """One precursor a row. Matrices are `[ions, MAX_LENGTH]`, padded with zeros."""

    residues: np.ndarray  # ASCII codes
    shifts: np.ndarray  # modification masses
    terminal_shifts: np.ndarray  # [ions, 2]
    charge: np.ndarray
    elution: np.ndarray  # 0 to 1 along the gradient
    signal: np.ndarray  # 1 for an average peptide at 1 fmol

    def __len__(self) -> int:
        return len(self.charge)

    def take(self, rows: np.ndarray | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    @property
    def lengths(self) -> np.ndarray:
        return np.count_nonzero(self.residues, axis=1)

    @property
    def residue_masses(self) -> np.ndarray:
        masses = _MASSES[self.residues] + self.shifts
        masses[:, 0] += self.terminal_shifts[:, 0]
        masses[np.arange(len(self)), self.lengths - 1] += self.terminal_shifts[:, 1]
        return masses

    @property
    def mz(self) -> np.ndarray:
        return mass_to_mz(self.residue_masses.sum(axis=1) + WATER, self.charge)

    def sequences(self) -> list[str]:
        return [text.decode() for text in self.residues.view(f"S{self.residues.shape[1]}").ravel()]

    def proforma(self) -> list[str]:
        texts = self.sequences()
        for row in np.flatnonzero(self.shifts.any(axis=1) | self.terminal_shifts.any(axis=1)):
            shifts = tuple(self.shifts[row, : len(texts[row])].tolist())
            texts[row] = str(Peptide(texts[row], shifts, *self.terminal_shifts[row].tolist()))
        return texts


def pick_ions(
    digest: Digest,
    fmol: np.ndarray,
    count: int,
    settings: SimulationSettings,
    random: np.random.Generator,
    faintest: float = 0.0,
) -> Ions:
    """`count` precursors from a digest of proteins in the amounts `fmol`, as data-dependent acquisition picks them."""
    batches: list[Ions] = []
    weights = fmol**SAMPLING_POWER
    if faintest:  # the instrument picks the tallest precursors first, and seldom gets down to the faint ones
        weights = weights * fmol**2 / (fmol**2 + faintest**2)
    while not batches or sum(map(len, batches)) < count:
        protein, residues, yields = digest.draw(weights, min(_BATCH, 2000 + 8 * count), random)
        response = _response(residues)
        seen = (random.random(len(protein)) < response) & ((_MASSES[residues] > 0) == (residues > 0)).all(axis=1)
        signal = (fmol[protein] * response * np.sqrt(yields))[seen] ** SIGNAL_POWER
        again = _PICKED_AGAIN * np.minimum(signal * len(signal) / signal.sum(), 5)
        picks = random.geometric(1 / (1 + again))
        ions = _ionise(residues[seen].repeat(picks, axis=0), signal.repeat(picks), settings, random)
        mz = ions.mz
        batches.append(ions.take((mz > MZ_RANGE[0]) & (mz < MZ_RANGE[1])))
        if len(batches) >= _FRUITLESS_BATCHES and sum(map(len, batches)) < len(batches):
            raise InputError(f"{settings.enzyme} cuts almost no detectable peptides from the proteins in the sample")
    return Ions.join(batches).take(slice(count))


def _retention(residues: np.ndarray) -> np.ndarray:
    """Hydrophobicity, in which the first residues count for less and a long peptide for less than its sum."""
    each = HYDROPHOBICITY[residues]
    total = each.sum(axis=1) - each[:, :3] @ np.array([0.45, 0.2, 0.05])
    return total / (1 + np.count_nonzero(residues, axis=1) / 60) + 2.5 * quirk(sequence_hashes(residues), "retention")


def _response(residues: np.ndarray) -> np.ndarray:
    """How well each peptide survives the column and flies, from 0 to 1."""
    length = np.count_nonzero(residues, axis=1)
    log_odds = -0.3 - (np.log(length / 14) / 0.42) ** 2 - ((_retention(residues) - 28) / 22) ** 2
    log_odds += 1.3 * quirk(sequence_hashes(residues), "response") - 0.8 * (BASICITY[residues].sum(axis=1) == 0)
    return 1 / (1 + np.exp(-log_odds))


def _ionise(
    residues: np.ndarray, signal: np.ndarray, settings: SimulationSettings, random: np.random.Generator
) -> Ions:
    count, length = len(residues), np.count_nonzero(residues, axis=1)
    shifts, terminal_shifts = _fixed_shifts(residues, length, settings)
    oxidised = (residues == ord("M")) & (random.random(residues.shape) < settings.oxidation)
    shifts += OXIDATION * oxidised
    stray = np.flatnonzero(random.random(count) < settings.stray_mod_share)
    shifts[stray, random.integers(length[stray])] += random.choice(STRAY_SHIFTS, len(stray))

    protons = 0.75 + 0.7 * BASICITY[residues].sum(axis=1) + 0.04 * length
    protons = (
        settings.protonation * protons
        + 0.2 * quirk(sequence_hashes(residues), "charge")
        + random.normal(0, 0.25, count)
    )
    elution = 0.5 + 0.5 * np.tanh((_retention(residues) - 4 * oxidised.sum(axis=1) - 28) / 24)
    return Ions(residues, shifts, terminal_shifts, protons.round().clip(1, 6).astype(np.int64), elution, signal)


def _fixed_shifts(
    residues: np.ndarray, length: np.ndarray, settings: SimulationSettings
) -> tuple[np.ndarray, np.ndarray]:
    shifts, terminal_shifts = np.zeros(residues.shape), np.zeros((len(residues), 2))
    ends = np.column_stack([residues[:, 0], residues[np.arange(len(residues)), length - 1]])
    for mod in map(Modification.parse, settings.fixed_mods):
        table = by_residue(**{mod.residues: mod.shift}) if mod.residues else np.full(256, mod.shift)
        if mod.site == "residue":
            shifts += table[residues]
        else:
            end = int(mod.site == "cterm")
            terminal_shifts[:, end] += table[ends[:, end]]
    return shifts, terminal_shifts

"""The fragment ions of a precursor and their intensities, after the mobile proton model."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from psmbench.chemistry.masses import AMMONIA, CARBON_MONOXIDE, ISOTOPE_SPACING, WATER, fragment_masses, mass_to_mz
from psmbench.datasets.simulator.ions import Ions
from psmbench.datasets.simulator.residues import BASICITY, by_residue, quirk, sequence_hashes
from psmbench.datasets.simulator.settings import Fragmentation
from psmbench.support.hashing import mix

# Log cleavage rates of a bond, by the residues on its two sides.
_BEFORE_BOND = by_residue(VI=0.6, HLWY=0.45, QE=0.3, F=0.15, NT=-0.45, S=-0.55, G=-0.95, P=-1.7)
_AFTER_BOND = by_residue(P=1.5, GSWY=0.2, ILV=-0.1, QEN=-0.15, DR=-0.25)
_ACIDIC_CLEAVAGE = by_residue(D=1.9, E=0.8)  # takes over when basic residues hold every proton
_LOSES_WATER, _LOSES_AMMONIA = by_residue(STED=1), by_residue(RKNQ=1)
_IMMONIUM = by_residue(HFY=1.0, W=0.6, IL=0.4, PVM=0.2)
_BASICITY_AGAINST_REPULSION = 0.6  # at 0, protons would share out evenly between the two fragments
MAX_FRAGMENT_CHARGE = 4
CARBON_13_PER_DALTON = 1 / 1800  # the mean number of heavy isotopes in a peptide
_FAINTEST = 2e-4  # of a precursor's ions; fainter fragments are not followed


@dataclass(frozen=True)
class Activation:
    """How one way of breaking peptides shares out their ions."""

    b_survival: float  # against 1 for a y ion
    b_decay: float  # log loss for each residue of a b ion, to further fragmentation
    centre_bias: float  # log rate at the middle of the peptide over that at its ends
    b_losses: float  # intensity of a water or ammonia loss over that of its ion
    y_losses: float
    a_ions: float  # over that of the b ion
    internal: float  # intensity of a typical internal fragment over that of the two ions that end at its bond
    immonium: float
    precursor_loss: float  # of all ions, the precursor less water
    precursor_left: float


ACTIVATIONS: dict[Fragmentation, Activation] = {
    "CID": Activation(
        b_survival=0.42,
        b_decay=0.0,
        centre_bias=2.1,
        b_losses=0.33,
        y_losses=0.03,
        a_ions=0.07,
        internal=0.025,
        immonium=0.0,
        precursor_loss=0.06,
        precursor_left=0.0,
    ),
    "HCD": Activation(
        b_survival=0.6,
        b_decay=0.3,
        centre_bias=0.2,
        b_losses=0.12,
        y_losses=0.08,
        a_ions=0.13,
        internal=0.15,
        immonium=0.15,
        precursor_loss=0.03,
        precursor_left=0.2,
    ),
}


class Peaks(NamedTuple):
    """Peaks in no order, each with the row of the ion or spectrum that it belongs to."""

    row: np.ndarray
    mz: np.ndarray
    intensity: np.ndarray


def join_peaks(parts: list[Peaks]) -> Peaks:
    return Peaks(*map(np.concatenate, zip(*parts, strict=True)))


class _Fragments(NamedTuple):
    row: np.ndarray
    mass: np.ndarray  # neutral
    charge: np.ndarray
    intensity: np.ndarray


def fragment(ions: Ions, fragmentation: Fragmentation, isotopes_passed: float) -> Peaks:
    """Exact m/z and expected intensities, which are the same for the same peptide and charge.

    Intensities are shares of a precursor's ions. `isotopes_passed` is how much of its heavier isotopes is isolated.
    """
    activation, masses = ACTIVATIONS[fragmentation], ions.residue_masses
    row, bond = np.nonzero(ions.residues[:, 1:])
    keys = mix(sequence_hashes(ions.residues) + ions.charge.astype(np.uint64))[row] + bond.astype(np.uint64)
    rate = _cleavage_shares(ions, row, bond, keys, activation)
    b_mass, y_mass = (series[row, bond] for series in fragment_masses(masses))

    def on_each_side(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        running = table[ions.residues].cumsum(axis=1)
        return running[row, bond], running[row, -1] - running[row, bond]

    b_water, y_water = on_each_side(_LOSES_WATER)
    b_ammonia, y_ammonia = on_each_side(_LOSES_AMMONIA)
    b_basic, y_basic = on_each_side(BASICITY)
    b_pull, y_pull = b_basic + 0.3 + 0.06 * (bond + 1), y_basic + 0.3 + 0.06 * (ions.lengths[row] - bond - 1)
    b_charges, y_charges = _charge_shares(
        ions.charge[row], 0.5 + _BASICITY_AGAINST_REPULSION * (b_pull / (b_pull + y_pull) - 0.5)
    )

    is_labelled = ions.terminal_shifts[row, 0] > 0  # a tag on the N-terminus steadies b ions, and lets b1 form
    decay = activation.b_decay * (bond - 1) / (1 + 2 * b_basic + 4 * is_labelled)
    b = rate * activation.b_survival * np.exp(0.5 * quirk(keys, "b") - decay) * ((bond > 0) | is_labelled)
    y = rate * np.exp(0.3 * quirk(keys, "y"))
    series = [
        (b_mass, b_charges, b),
        (y_mass, y_charges, y),
        (b_mass - WATER, b_charges, b * activation.b_losses * _loss(b_water, keys, "b water")),
        (b_mass - AMMONIA, b_charges, b * activation.b_losses * _loss(b_ammonia, keys, "b ammonia")),
        (y_mass - WATER, y_charges, y * activation.y_losses * _loss(y_water, keys, "y water")),
        (y_mass - AMMONIA, y_charges, y * activation.y_losses * _loss(y_ammonia, keys, "y ammonia")),
        (b_mass - CARBON_MONOXIDE, b_charges, b * activation.a_ions * np.exp(quirk(keys, "a") + 1.5 * (bond == 1))),
    ]
    parts = []
    for mass, charge_shares, intensity in series:
        shares = intensity[:, None] * charge_shares
        kept, column = np.nonzero(shares > _FAINTEST)
        parts.append(_Fragments(row[kept], mass[kept], column + 1, shares[kept, column]))
    parts += _internal_fragments(ions, row, bond, keys, rate, activation) + _precursor_peaks(ions, activation)
    return _with_isotopes(_Fragments(*map(np.concatenate, zip(*parts, strict=True))), isotopes_passed)


def _cleavage_shares(
    ions: Ions, row: np.ndarray, bond: np.ndarray, keys: np.ndarray, activation: Activation
) -> np.ndarray:
    before, after = ions.residues[row, bond], ions.residues[row, bond + 1]
    held = by_residue(R=1.0, K=0.6, H=0.4)[ions.residues].sum(axis=1)
    mobile = np.clip(ions.charge - held, 0, 1)[row]
    place = (bond + 1) / ions.lengths[row]
    log_rate = _BEFORE_BOND[before] + _AFTER_BOND[after] + (1 - mobile) * _ACIDIC_CLEAVAGE[before]
    log_rate += 4 * activation.centre_bias * place * (1 - place) + 0.6 * (bond == 1) - 1.5 * (bond == 0)
    rate = np.exp(log_rate + 0.75 * quirk(keys, "cleavage"))
    return rate / np.bincount(row, rate)[row] * (0.5 + 0.5 * mobile)


def _charge_shares(charge: np.ndarray, b_pull: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`[bonds, MAX_FRAGMENT_CHARGE]` for b and for y: the chance that the fragment has 1, 2, ... protons."""
    on_b = np.arange(max(charge.max(initial=0), MAX_FRAGMENT_CHARGE) + 1)
    on_y = charge[:, None] - on_b
    b_shares = np.exp(-0.5 * ((on_b - (charge * b_pull)[:, None]) / (0.23 * np.sqrt(charge))[:, None]) ** 2) * (
        on_y >= 0
    )
    b_shares /= b_shares.sum(axis=1, keepdims=True)
    y_shares = np.take_along_axis(b_shares, np.maximum(on_y, 0), axis=1) * (on_y >= 0)
    return b_shares[:, 1 : MAX_FRAGMENT_CHARGE + 1], y_shares[:, 1 : MAX_FRAGMENT_CHARGE + 1]


def _loss(prone_residues: np.ndarray, keys: np.ndarray, trait: str) -> np.ndarray:
    return (1.2 - np.exp(-0.7 * prone_residues)) * np.exp(0.8 * quirk(keys, trait))


def _internal_fragments(
    ions: Ions, row: np.ndarray, bond: np.ndarray, keys: np.ndarray, rate: np.ndarray, activation: Activation
) -> list[_Fragments]:
    """Pieces broken at both ends: immonium ions, and b ions of the y ion that starts after each bond."""
    prefix, last_bond = ions.residue_masses.cumsum(axis=1), ions.lengths[row] - 2
    parts = []
    for size in range(1, 7):
        if size == 1:
            intensity, lost = activation.immonium * _IMMONIUM[ions.residues[row, bond + 1]], CARBON_MONOXIDE
        else:
            intensity, lost = activation.internal * rate * np.exp(quirk(keys, f"internal {size}") - 0.2 * size), 0.0
        kept = np.flatnonzero((bond + size <= last_bond) & (intensity > _FAINTEST))
        mass = prefix[row[kept], bond[kept] + size] - prefix[row[kept], bond[kept]] - lost
        parts.append(_Fragments(row[kept], mass, np.ones_like(kept), intensity[kept]))
    return parts


def _precursor_peaks(ions: Ions, activation: Activation) -> list[_Fragments]:
    mass, keys = ions.residue_masses.sum(axis=1) + WATER, sequence_hashes(ions.residues)
    shares = {0.0: activation.precursor_left, WATER: activation.precursor_loss, AMMONIA: activation.precursor_loss / 2}
    return [
        _Fragments(np.arange(len(ions)), mass - lost, ions.charge, share * np.exp(quirk(keys, f"precursor {number}")))
        for number, (lost, share) in enumerate(shares.items())
    ]


def _with_isotopes(fragments: _Fragments, isotopes_passed: float) -> Peaks:
    row, mass, charge, intensity = fragments
    heavy_atoms = mass * CARBON_13_PER_DALTON * isotopes_passed
    parts = []
    for isotope, relative in enumerate((1, heavy_atoms, heavy_atoms**2 / 2)):
        share = intensity * relative * np.exp(-heavy_atoms)
        kept = np.flatnonzero(share > _FAINTEST)
        parts.append(Peaks(row[kept], mass_to_mz(mass[kept] + isotope * ISOTOPE_SPACING, charge[kept]), share[kept]))
    return join_peaks(parts)

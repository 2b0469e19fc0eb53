"""What a mass spectrometer makes of the ions: errors, noise, resolution and the charges that it reports."""

from dataclasses import dataclass

import numpy as np

from psmbench.chemistry.masses import ISOTOPE_SPACING
from psmbench.datasets.simulator.fragmentation import CARBON_13_PER_DALTON, Peaks, join_peaks
from psmbench.datasets.simulator.settings import Fragmentation, InstrumentName
from psmbench.support.ragged import row_of_each
from psmbench.tables.spectra import UNKNOWN_CHARGE_TRIED_AS, charge_bits

_PEPTIDE_MASS_UNIT = 1.000495  # fragments of any peptide lie near multiples of this
_HIGHEST_MZ = 2000.0
_PRECURSOR_LOSSES = 0.03  # of noise peaks: tall ones, from co-isolated ions that lost a small molecule


@dataclass(frozen=True)
class Analyser:
    """How fragments are measured. Intensities are in units of the detection limit."""

    error_da: float  # standard deviations of m/z
    error_ppm: float
    resolution_da: float  # closer peaks merge
    decimals: int
    isotopes_passed: float
    signal: float  # all the ions of a typical precursor
    signal_spread: float  # standard deviations of logs, here and below
    noise_peaks: float  # the median number, before faint and unresolved ones are lost
    noise_peaks_spread: float
    noise_height: float
    noise_height_spread: float
    noise_growth: float  # the number of noise peaks grows as signal ** this: much of it is the peptide's own debris
    debris_height: float  # and their height as signal ** this
    chemical_share: float  # of noise, at the masses that peptide fragments have
    chemical_width: float  # daltons, at m/z 1000


# Fitted to real spectra; benchmarks/simulator_fit.py measures how well.
ION_TRAP = Analyser(
    error_da=0.13,
    error_ppm=0,
    resolution_da=0.55,
    decimals=2,
    isotopes_passed=0.7,
    signal=500,
    signal_spread=1.2,
    noise_peaks=315,
    noise_peaks_spread=0.42,
    noise_height=7.5,
    noise_height_spread=0.8,
    noise_growth=0.08,
    debris_height=0.08,
    chemical_share=0.96,
    chemical_width=0.13,
)
ORBITRAP = Analyser(
    error_da=0.0005,
    error_ppm=3,
    resolution_da=0.012,
    decimals=4,
    isotopes_passed=0.65,
    signal=600,
    signal_spread=1.0,
    noise_peaks=160,
    noise_peaks_spread=0.4,
    noise_height=1.7,
    noise_height_spread=1.4,
    noise_growth=0.35,
    debris_height=0.3,
    chemical_share=0.75,
    chemical_width=0.05,
)
ANALYSERS: dict[InstrumentName, Analyser] = {"ion-trap": ION_TRAP, "hybrid": ION_TRAP, "orbitrap": ORBITRAP}


def measure_precursors(
    mz: np.ndarray, charge: np.ndarray, instrument: InstrumentName, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The m/z and the `Spectra.charges` that are reported for each precursor."""
    heavy_atoms = mz * charge * CARBON_13_PER_DALTON
    if instrument == "ion-trap":  # isotopes are not resolved, so it sees their centroid, and only tells 1+ from more
        seen = mz + 0.75 * heavy_atoms / charge + random.normal(0, 0.33, len(mz))
        bits = np.where(charge == 1, charge_bits([1]), charge_bits(UNKNOWN_CHARGE_TRIED_AS))
        return seen.round(2), bits.astype(np.uint64)
    mispicked = random.binomial(2, np.minimum(0.05 * heavy_atoms**2, 0.4))
    ppm = random.normal(0, 1.0) + 2.0 * random.standard_t(5, len(mz))
    seen = (mz + mispicked * ISOTOPE_SPACING / charge) * (1 + 1e-6 * ppm)
    return seen.round(5), np.uint64(1) << charge.astype(np.uint64)


def record(
    fragments: Peaks,
    signal: np.ndarray,
    precursor_mz: np.ndarray,
    charge: np.ndarray,
    analyser: Analyser,
    fragmentation: Fragmentation,
    random: np.random.Generator,
) -> Peaks:
    """Centroided peaks, sorted by spectrum and m/z. Fragment intensities and `signal` are 1 for a typical precursor."""
    expected = fragments.intensity * analyser.signal
    intensity = random.gamma(expected + 1e-9) * random.lognormal(0, 0.25, len(expected))  # ions are counted
    error = np.hypot(analyser.error_da, 1e-6 * analyser.error_ppm * fragments.mz) * (0.7 + (1 + intensity) ** -0.5)
    measured = Peaks(fragments.row, random.normal(fragments.mz, error), intensity)

    is_cid = fragmentation == "CID"
    lowest = 0.28 * precursor_mz if is_cid else np.full(len(signal), 100.0)  # resonance ejects the lightest third
    highest = np.minimum(precursor_mz * charge + 15, _HIGHEST_MZ)
    row, mz, intensity = join_peaks([measured, _noise(signal, precursor_mz, lowest, highest, analyser, is_cid, random)])
    excited = is_cid & (mz > precursor_mz[row] - 6) & (mz < precursor_mz[row] + 12)
    kept = (intensity > 0.3) & (mz > lowest[row]) & (mz < highest[row]) & ~excited
    row, mz, intensity = _merge_unresolved(Peaks(row[kept], mz[kept], intensity[kept]), analyser.resolution_da)
    kept = intensity > 1
    gain = random.lognormal(3, 0.7, len(signal))
    return Peaks(row[kept], mz[kept].round(analyser.decimals), (intensity * gain[row])[kept].round(1))


def _noise(
    signal: np.ndarray,
    precursor_mz: np.ndarray,
    lowest: np.ndarray,
    highest: np.ndarray,
    analyser: Analyser,
    is_cid: bool,
    random: np.random.Generator,
) -> Peaks:
    """Fragments of whatever else was isolated, which crowd around the precursor, and electronic noise."""
    strength = 0.3 + 0.7 * signal
    median = analyser.noise_peaks * strength**analyser.noise_growth * np.sqrt((highest - lowest).clip(0) / 1100)
    row = row_of_each(random.poisson(random.lognormal(np.log(median + 1), analyser.noise_peaks_spread)))
    distance = random.standard_normal(len(row))
    crowded = precursor_mz[row] * (np.exp(0.42 * distance) if is_cid else 0.75 * np.exp(0.6 * distance))
    is_loss = random.random(len(row)) < _PRECURSOR_LOSSES
    crowded[is_loss] = precursor_mz[row[is_loss]] - random.gamma(2, 13, is_loss.sum())
    is_chemical = random.random(len(row)) < analyser.chemical_share
    on_lattice = (crowded / _PEPTIDE_MASS_UNIT).round() * _PEPTIDE_MASS_UNIT
    on_lattice += analyser.chemical_width * np.sqrt(crowded.clip(0) / 1000) * random.standard_normal(len(row))
    mz = np.where(is_chemical, on_lattice, lowest[row] + (highest - lowest)[row] * random.random(len(row)))
    chemical_height = (
        analyser.noise_height * (strength**analyser.debris_height)[row] * np.exp(-0.2 * distance**2 + 1.7 * is_loss)
    )
    log_height = random.standard_normal(len(row)) * np.where(is_chemical, analyser.noise_height_spread, 0.3)
    return Peaks(row, mz, np.where(is_chemical, chemical_height, 1.3) * np.exp(log_height))


def _merge_unresolved(peaks: Peaks, resolution: float) -> Peaks:
    position = peaks.row * (2 * _HIGHEST_MZ) + peaks.mz
    order = np.argsort(position)
    row, mz, intensity = (column[order] for column in peaks)
    is_first = np.diff(position[order], prepend=-np.inf) > resolution
    merged = np.cumsum(is_first) - 1
    total = np.bincount(merged, intensity)
    return Peaks(row[is_first], np.bincount(merged, mz * intensity) / total, total)

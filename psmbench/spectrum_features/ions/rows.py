"""Every fragment ion of every PSM: what it is, and what the spectrum shows there. No label goes into this."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from psmbench.chemistry.masses import (
    AMMONIA,
    CARBON_MONOXIDE,
    ISOTOPE_SPACING,
    WATER,
    fragment_masses,
    mass_by_byte,
    mass_to_mz,
    water_mass,
)
from psmbench.search.settings import SearchSettings
from psmbench.spectrum_features.ions.peaks import LEVELS, GradedPeaks, PeakFinder
from psmbench.spectrum_features.ions.xcorr_terms import XCorrTerms
from psmbench.spectrum_features.matches import NO_RESIDUE, Peptides, letter_mask
from psmbench.support.ragged import concatenated_ranges, offsets_of, row_of_each, run_starts

MAX_FRAGMENT_CHARGE = 4
MAX_PRECURSOR_CHARGE = 6
# Each kind of context, with how many values it takes.
KINDS = {"series": 2 * MAX_FRAGMENT_CHARGE, "charge": MAX_PRECURSOR_CHARGE, "left": NO_RESIDUE, "right": NO_RESIDUE,
         "size": 5, "other_size": 4}  # fmt: skip
NUMBERS = 10  # of `IonRows.numbers`, the first PEPTIDE_NUMBERS describe the peptide alone, and the rest the spectrum
PEPTIDE_NUMBERS = 7
# What is seen beside an ion's own peak, with how many outcomes each has.
COMPANIONS = {"next_isotope": 3, "previous_isotope": 3, "water": 2, "ammonia": 2, "a_ion": 2}
_CHARGE_LEEWAY = 2.0
_PER_PSM = ("counts", "length", "precursor_charge")


@dataclass(frozen=True, eq=False)
class IonRows:
    """Ions run along the last axis, PSM after PSM."""

    counts: np.ndarray  # ions per PSM
    length: np.ndarray  # per PSM, in residues
    precursor_charge: np.ndarray  # per PSM
    mz: np.ndarray  # float32
    size: np.ndarray  # int16, in residues
    kinds: np.ndarray  # [KINDS, ions] uint8
    numbers: np.ndarray  # [NUMBERS, ions] float16, of about unit size
    level: np.ndarray  # of the matched peak
    previous_level: np.ndarray  # of the same series' ion at the bond before
    companions: np.ndarray  # [COMPANIONS, ions] uint8
    share: np.ndarray  # the peak's root intensity, where a spectrum's have unit length
    error: np.ndarray  # observed less calculated m/z, in tolerances
    xcorr: np.ndarray  # [CHANNELS, ions] what XCorr sees at the ion, its flanks and its losses

    @cached_property
    def psm(self) -> np.ndarray:
        return row_of_each(self.counts).astype(np.int32)

    @cached_property
    def _offsets(self) -> np.ndarray:
        return offsets_of(self.counts)

    @property
    def series(self) -> np.ndarray:
        """0 for b+, 1 for y+, 2 for b++, ..."""
        return self.kinds[0]

    def rows_of(self, psms: np.ndarray) -> np.ndarray:
        return concatenated_ranges(self._offsets[psms], self.counts[psms])

    def take(self, psms: np.ndarray) -> Self:
        rows = self.rows_of(psms)
        taken = (getattr(self, f.name).take(psms if f.name in _PER_PSM else rows, axis=-1) for f in fields(self))
        return type(self)(*taken)

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts], axis=-1) for field in fields(cls)))


def describe_ions(
    peptides: Peptides, peaks: GradedPeaks, terms: XCorrTerms, tolerance: float, resolved: bool, as_searched: bool
) -> IonRows:
    """`resolved` spectra tell isotopes and charges apart, which makes higher fragment charges worth seeking.

    `as_searched` gives just the ions that the search scores, and not those that the spectrum could show.
    """
    length = peptides.length
    every_mz, sought = (
        _searched_ions(peptides, terms.settings) if as_searched else _observable_ions(peptides, peaks, resolved)
    )
    psm, charge, is_y, bond = np.nonzero(sought)
    mz, charge, spectrum = every_mz[sought], charge + 1, peptides.spectrum[psm]
    width = tolerance * np.maximum(mz / 1000, 1) if resolved else np.full(len(mz), tolerance)
    finder = PeakFinder(peaks, width.max(initial=tolerance))
    peak: np.ndarray = np.full(len(mz), -1)
    error: np.ndarray = np.zeros(len(mz))
    matched, peak_of_matched, error_of_matched = finder.best_near(spectrum, mz, width)
    peak[matched], error[matched] = peak_of_matched, error_of_matched

    # A peak is evidence once: an ion whose peak an earlier one has claimed gets none, or is dropped.
    claims = psm[matched] << 32 | peak[matched]
    order = np.argsort(claims, kind="stable")
    latecomers = matched[order[~run_starts(claims[order])]]
    if as_searched:
        peak[latecomers], error[latecomers] = -1, 0
    else:
        kept = np.delete(np.arange(len(mz)), latecomers)
        psm, charge, is_y, bond, mz, spectrum, width, peak, error = (
            values[kept] for values in (psm, charge, is_y, bond, mz, spectrum, width, peak, error)
        )

    seen_at = mz + error * width

    def beside(shift: float) -> np.ndarray:
        some, found, _ = finder.best_near(spectrum, seen_at + shift / charge, width)
        outcome = np.zeros(len(mz), dtype=np.uint8)
        outcome[some] = (found != peak[some]) * (1 + (peaks.share[found] > peaks.share[peak[some]]))
        return outcome

    def in_fragment(residues: str) -> tuple[np.ndarray, np.ndarray]:
        running = np.cumsum(letter_mask(residues)[peptides.letters], axis=1)
        prefix, total = running[psm, bond], running[psm, -1]
        return np.where(is_y, total - prefix, prefix), total

    size = np.where(is_y, length[psm] - 1 - bond, bond + 1)
    precursor_charge = peptides.charge[psm]
    (arginines, all_arginines), (bases, all_bases) = in_fragment("R"), in_fragment("KHR")
    nearby, strong = peaks.density(spectrum, mz)
    level = peaks.level[peak]
    series = 2 * (charge - 1) + is_y
    follows = (np.diff(psm * 16 + series, prepend=-1) == 0) & (np.diff(bond, prepend=-2) == 1)
    kinds = (
        series,
        np.minimum(precursor_charge, MAX_PRECURSOR_CHARGE) - 1,
        peptides.letters[psm, bond],
        peptides.letters[psm, bond + 1],
        np.minimum(size, KINDS["size"]) - 1,
        np.minimum(length[psm] - size, KINDS["other_size"]) - 1,
    )
    # The charge that the fragment would keep if protons went with its share of the basic sites and of the length.
    expected_charge = precursor_charge * (bases + 0.5 + 0.1 * size) / (all_bases + 1 + 0.1 * length[psm])
    numbers = (
        mz / 500 - 2,
        4 * size / length[psm] - 2,
        np.log(length[psm] / 14),
        np.clip(charge - expected_charge, -3, 3),
        np.minimum(arginines, 2) - np.minimum(all_arginines - arginines, 2),
        np.clip(bases - charge, -3, 3) / 2,
        np.clip(precursor_charge - all_bases, -3, 3) / 2,
        np.log1p(nearby) - 2,
        np.log1p(strong) - 1,
        np.log1p(peaks.counts[spectrum]) - 5,
    )
    losses = (np.minimum(beside(-loss), 1) for loss in (WATER, AMMONIA, CARBON_MONOXIDE))
    return IonRows(
        counts=np.bincount(psm, minlength=len(length)),
        length=length,
        precursor_charge=peptides.charge,
        mz=mz.astype(np.float32),
        size=size.astype(np.int16),
        kinds=np.array(kinds, dtype=np.uint8),
        numbers=np.array(numbers, dtype=np.float16),
        level=level,
        previous_level=np.where(follows, np.roll(level, 1), LEVELS).astype(np.uint8),
        companions=np.array([beside(ISOTOPE_SPACING), beside(-ISOTOPE_SPACING), *losses]),
        share=peaks.share[peak],
        error=error.astype(np.float16),
        xcorr=terms.at(spectrum, precursor_charge, psm, mz, charge, is_y).astype("f4" if as_searched else "f2"),
    )


def _searched_ions(peptides: Peptides, settings: SearchSettings) -> tuple[np.ndarray, np.ndarray]:
    """`[peptides, charges, (b, y), bonds]`: the m/z of every ion, and whether the search scores it."""
    kind, most = settings.fragment_mass_type, settings.peak_model.max_fragment_charge
    excess = np.append((mass_by_byte(kind) - mass_by_byte())[ord("A") : ord("A") + NO_RESIDUE], 0)
    b, y = fragment_masses(peptides.masses + excess[peptides.letters])
    charges = np.arange(1, most + 1)
    mz = mass_to_mz(np.stack([b, y + (water_mass(kind) - WATER)], axis=1)[:, None], charges[:, None, None])
    return mz, (charges <= np.clip(peptides.charge - 1, 1, most)[:, None])[:, :, None, None] & np.isfinite(mz)


def _observable_ions(peptides: Peptides, peaks: GradedPeaks, resolved: bool) -> tuple[np.ndarray, np.ndarray]:
    """The same, and whether the spectrum could show it."""
    charges = np.arange(1, MAX_FRAGMENT_CHARGE + 1)
    highest = np.minimum(peptides.charge, MAX_FRAGMENT_CHARGE) if resolved else np.clip(peptides.charge, 1, 3)
    every_mz = mass_to_mz(np.stack(fragment_masses(peptides.masses), axis=1)[:, None], charges[:, None, None])
    lowest_mz, highest_mz = (edge[peptides.spectrum][:, None, None, None] for edge in (peaks.lowest, peaks.highest))
    # An ion that the instrument could not have recorded is no evidence either way.
    sought = (
        (charges <= highest[:, None])[:, :, None, None] & (every_mz > lowest_mz - 20) & (every_mz < highest_mz + 200)
    )
    # Nor is one with far more or fewer protons than its share of the peptide's length, which is all but never seen.
    prefix_share = np.arange(1, every_mz.shape[3] + 1) / peptides.length[:, None]
    fair_charge = (peptides.charge[:, None, None] * np.stack([prefix_share, 1 - prefix_share], axis=1))[:, None]
    sought &= np.abs(charges[:, None, None] - fair_charge) <= _CHARGE_LEEWAY
    return every_mz, sought

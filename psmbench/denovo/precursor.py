"""The peptide masses that are worth a spectrum graph each."""

from typing import NamedTuple

import numpy as np

from psmbench.chemistry.masses import ISOTOPE_SPACING, PROTON
from psmbench.denovo.settings import DenovoSettings
from psmbench.spectrum_features.peak_index import PeakIndex, typical_width

_ISOTOPE_LOG_PRIOR = -3.0  # for each carbon-13 peak that the precursor is supposed to be off by
_VOTED_MASSES = 3
_VOTING_PEAKS = 60


class Reading(NamedTuple):
    """One belief about a precursor."""

    charge: int
    mass: float  # neutral
    low: float  # a peptide's mass must lie between these
    high: float
    log_prior: float

    def log_likelihood(self, mass: np.ndarray) -> np.ndarray:
        """Heavy-tailed, since a tolerance is usually several times the typical error."""
        fit = self.log_prior - np.log1p((8 * (mass - self.mass) / (self.high - self.low)) ** 2)
        return np.where((mass >= self.low) & (mass <= self.high), fit, -np.inf)


def readings_of(
    peaks: PeakIndex, spectrum: int, measured: float, charge: int, settings: DenovoSettings
) -> list[Reading]:
    """A graph needs the mass about as exactly as the fragments'. Where it is known less well, b and y pairs vote."""
    fragment, precursor = settings.tolerances
    width, reach = typical_width(fragment), float(precursor.daltons(np.array(measured)))
    errors = settings.isotope_errors if reach < ISOTOPE_SPACING / 2 else (0,)  # else the window holds them already
    readings = []
    for error in sorted(set(errors)) or [0]:
        centre, prior = measured - error * ISOTOPE_SPACING, _ISOTOPE_LOG_PRIOR * abs(error)
        low, high = centre - reach, centre + reach
        if (reach <= 2.5 * width and reach < ISOTOPE_SPACING / 2) or reach <= width:
            readings.append(Reading(charge, centre, low, high, prior))
            continue
        for mass in _voted_masses(peaks, spectrum, charge, centre, reach, width):
            readings.append(Reading(charge, mass, max(mass - 1.2 * width, low), min(mass + 1.2 * width, high), prior))
    return readings


def _voted_masses(
    peaks: PeakIndex, spectrum: int, charge: int, centre: float, reach: float, width: float
) -> list[float]:
    span = peaks.span(spectrum)
    is_strong = peaks.rank[span] < _VOTING_PEAKS
    neutral, strength = peaks.mz[span][is_strong] - PROTON, peaks.strength[span][is_strong]
    sums = np.concatenate(
        [(neutral[:, None] + other * neutral).ravel() for other in range(1, min(charge, 3) + (charge == 1))]
    )
    weights = np.resize(np.outer(strength, strength).ravel(), len(sums))
    near = np.abs(sums - centre) < reach + width
    offsets = np.linspace(-reach, reach, 2 * int(4 * reach / width) + 1)
    closeness = np.exp(-0.5 * ((sums[near] - centre - offsets[:, None]) / (width / 2)) ** 2)
    votes = closeness @ weights[near] + 0.05 * (1 - np.abs(offsets) / reach)  # with no pairs, the measurement wins
    masses: list[float] = []
    while len(masses) < _VOTED_MASSES and votes.max() >= 0:
        best = offsets[np.argmax(votes)]
        masses.append(centre + float(best))
        votes[np.abs(offsets - best) < 1.5 * width] = -1
    return masses

"""The contract of a search score."""

from dataclasses import dataclass

import numpy as np

from psmbench.chemistry.masses import CARBON_MONOXIDE, WATER, fragment_masses, mass_to_mz, water_mass
from psmbench.search.settings import SearchSettings
from psmbench.support.settings import Method


@dataclass(frozen=True, eq=False)
class Match:
    """One spectrum at one charge, and some of its candidate peptides. It does not say which are decoys.

    Attributes:
        mz: The m/z of the spectrum's peaks, ascending.
        intensity: Their intensities.
        charge: The precursor's charge.
        precursor_mass: Its neutral mass.
        residue_masses: `[candidates, length]`, modifications included, padded with zeros.
        fragment_charges: The highest charge that a fragment may have.
        settings: The search's.
    """

    mz: np.ndarray
    intensity: np.ndarray
    charge: int
    precursor_mass: float
    residue_masses: np.ndarray
    fragment_charges: int
    settings: SearchSettings

    def ions(self) -> dict[str, np.ndarray]:
        """`[candidates, ions]` m/z of the series "b", "y" and, if the settings ask, "a". NaN is padding."""
        b, y = fragment_masses(self.residue_masses)
        neutral = {"b": b, "y": y + (water_mass(self.settings.fragment_mass_type) - WATER)}
        if self.settings.ions == "aby":
            neutral["a"] = b - CARBON_MONOXIDE
        charges = range(1, self.fragment_charges + 1)
        return {ion: np.hstack([mass_to_mz(mass, z) for z in charges]) for ion, mass in neutral.items()}


class SearchScore(Method):
    """Scores a spectrum's candidate peptides during the search.

    A subclass implements `score`, and declares its own parameters as fields with defaults.
    """

    def score(self, match: Match) -> np.ndarray:
        """One finite score per candidate, higher being better. A candidate's score must not depend on the others."""
        raise NotImplementedError

    def for_candidates(self, scores: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        """The scores to report, given how many candidates each one's spectrum had. An e-value needs that."""
        return scores


class XCorr(SearchScore):
    """SEQUEST's cross-correlation, with the peak heights of the search settings."""

    # The engine knows this score and hands it to the JAX kernels, many spectra at a time.

"""Search settings in the form that the kernels take."""

from typing import NamedTuple

import numpy as np

from psmbench.chemistry.masses import water_mass
from psmbench.search.index.alphabet import Alphabet
from psmbench.search.settings import SearchSettings
from psmbench.search.xcorr.binning import loss_offsets
from psmbench.support.compute import pad_rows, padded_size

PRIMARY_HEIGHT = 50.0
BONDS_PER_STEP = 4

Series = tuple[str, int]  # ("b" or "y", charge)
Stencil = tuple[tuple[int, float], ...]  # (bins above the ion, weight)


def steps_of(length: np.ndarray) -> np.ndarray:
    """How many steps one series of each peptide's ions takes, less one."""
    return (length - np.uint8(2)) // np.uint8(BONDS_PER_STEP)


class Ladders(NamedTuple):
    """How to work out some series of ions. These are values and not shapes, so one kernel serves every charge."""

    masses: np.ndarray  # by residue code
    grid: np.ndarray  # 1 / bin width, 1 - bin offset, the mass of water
    series: np.ndarray  # [room for every series, (is it y, charge, its stencil)]
    used: np.int32  # how many rows of `series`


class IonModel:
    def __init__(self, settings: SearchSettings, alphabet: Alphabet) -> None:
        self.peaks = settings.peak_model
        self.loss_offsets = loss_offsets(settings)
        self.offsets = tuple(sorted({offset for _, offset in self.terms(("b", 1))} | {-1, 1}))  # all that `terms` gives
        masses = alphabet.masses(settings.fragment_mass_type)
        self.masses = pad_rows(masses, padded_size(len(masses)))  # one shape for most alphabets
        self.grid = np.array([1 / settings.bin_width, 1 - settings.bin_offset, water_mass(settings.fragment_mass_type)])
        self.width = -(-settings.max_length // 8) * 8  # of a peptide's row of codes: whole steps, and whole words
        every = map(self._stencil, self.series(self.peaks.max_fragment_charge))
        self.stencils = tuple(dict.fromkeys(filter(None, every)))

    def series(self, fragment_charges: int) -> tuple[Series, ...]:
        """In the order in which they claim bins: b+, y+, b++, y++, ..., with a switched-off series last."""
        every = [(ion, charge) for charge in range(1, fragment_charges + 1) for ion in "by"]
        return tuple(sorted(every, key=lambda series: not getattr(self.peaks, series[0])))

    def terms(self, series: Series) -> list[tuple[str, int]]:
        """The (ion type, bins above the ion) of each theoretical peak that one ion of a series brings."""
        ion, charge = series
        terms = [(ion, 0)]
        if getattr(self.peaks, ion):
            terms += [("flank", -1), ("flank", 1)]
        if charge == 1:
            losses = ("nh3", "h2o", "co") if ion == "b" else ("nh3", "h2o")
            terms += [(f"{ion}_{loss}", -self.loss_offsets[loss]) for loss in losses]
        return terms

    def ladders(self, fragment_charges: int, *, scoring: bool) -> Ladders:
        """Every series, or only those that add to the score."""
        rows = [
            (ion == "y", charge, self.stencils.index(stencil) if stencil else 0)
            for ion, charge in self.series(fragment_charges)
            if (stencil := self._stencil((ion, charge))) or not scoring
        ]
        series = pad_rows(np.array(rows, dtype=np.int32), 2 * self.peaks.max_fragment_charge)
        return Ladders(self.masses, self.grid, series, np.int32(len(rows)))

    def _stencil(self, series: Series) -> Stencil:
        weighted = ((offset, getattr(self.peaks, name) / PRIMARY_HEIGHT) for name, offset in self.terms(series))
        return tuple((offset, weight) for offset, weight in weighted if weight)

"""Search settings in the form that the kernels take."""

import numpy as np

from psmbench.chemistry.masses import water_mass
from psmbench.search.index.alphabet import Alphabet
from psmbench.search.settings import SearchSettings
from psmbench.search.xcorr.binning import loss_offsets
from psmbench.search.xcorr.kernels import Series, Stencil
from psmbench.support.compute import pad_rows, padded_size

PRIMARY_HEIGHT = 50.0


class IonModel:
    def __init__(self, settings: SearchSettings, alphabet: Alphabet) -> None:
        self.peaks = settings.peak_model
        self.loss_offsets = loss_offsets(settings)
        self.offsets = sorted({offset for _, offset in self.terms(("b", 1))} | {-1, 1})  # all that `terms` can give
        masses = alphabet.masses(settings.fragment_mass_type)
        self.masses = pad_rows(masses, padded_size(len(masses)))  # one shape for most alphabets
        self.grid = np.array([1 / settings.bin_width, 1 - settings.bin_offset, water_mass(settings.fragment_mass_type)])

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

    def layout(self, fragment_charges: int) -> tuple[tuple[Series, ...], tuple[Stencil, ...], tuple[int, ...]]:
        """The series that score, the distinct stencils among them, and which stencil each series reads."""
        stencil_of = {}
        for series in self.series(fragment_charges):
            weighted = ((offset, getattr(self.peaks, name) / PRIMARY_HEIGHT) for name, offset in self.terms(series))
            if stencil := tuple((offset, weight) for offset, weight in weighted if weight):
                stencil_of[series] = stencil
        stencils = tuple(dict.fromkeys(stencil_of.values()))
        return tuple(stencil_of), stencils, tuple(stencils.index(stencil) for stencil in stencil_of.values())


def padded_length(longest: int) -> int:
    """A width for peptide matrices. Its bonds are a multiple of 4, from a short list, which keeps compiles rare."""
    return padded_size(longest - 1, minimum=12) + 1

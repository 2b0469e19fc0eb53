"""Heights of the theoretical peaks that XCorr correlates a spectrum with."""

from dataclasses import dataclass, replace
from typing import Literal

from psmbench.tables.psms import ION_TYPES

PresetName = Literal["sequest", "tide", "comet"]


@dataclass(frozen=True)
class PeakModel:
    """One height per ion type, on SEQUEST's scale, where b and y ions are 50."""

    b: float = 50.0
    y: float = 50.0
    b_nh3: float = 0.0
    b_h2o: float = 0.0
    y_nh3: float = 0.0
    y_h2o: float = 0.0
    flank: float = 0.0
    b_co: float = 0.0
    max_fragment_charge: int = 2
    # Comet's array ends just past the precursor, and Tide's 76 m/z past the last peak.
    ends_at_precursor: bool = False

    @property
    def heights(self) -> tuple[float, ...]:
        """In the order of `ION_TYPES`."""
        return tuple(getattr(self, ion) for ion in ION_TYPES)


_TIDE = PeakModel(b_nh3=10.0, b_h2o=10.0, y_nh3=10.0, y_h2o=10.0)
PRESETS: dict[PresetName, PeakModel] = {
    "sequest": replace(_TIDE, flank=25.0, b_co=10.0),
    "tide": _TIDE,
    "comet": PeakModel(flank=25.0, max_fragment_charge=3, ends_at_precursor=True),
}

"""What spectra show before any search: how finely their fragments are measured, and any isobaric label."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from psmbench.chemistry.masses import PROTON
from psmbench.spectrum_features.peak_index import guess_tolerance, is_high_resolution
from psmbench.support.ragged import row_of_each
from psmbench.tables.spectra import Spectra

FINE_BINS: dict[str, Any] = {"bin_width": 0.02, "bin_offset": 0.0, "peaks": "comet"}
COARSE_BINS: dict[str, Any] = {"bin_width": 1.0005079, "bin_offset": 0.4, "peaks": "sequest"}

_LOOKED_AT = 500
_LEAST_SHARE = 0.25  # of spectra with reporter ions, in a labelled run
_TALL = 0.05  # of the tallest peak. At unit resolution, weaker peaks lie at every mass


@dataclass(frozen=True)
class Label:
    """A reagent that binds to lysines and N-termini, and that breaks into reporter ions."""

    name: str
    shift: float
    reporters: tuple[float, ...]

    @property
    def fixed_mods(self) -> tuple[str, ...]:
        return f"K+{self.shift}", f"nterm+{self.shift}"


_TMT = (126.128, 127.128, 128.131, 129.135, 130.138, 131.141)  # each between its 13C and 15N forms
_ITRAQ = (114.111, 115.108, 116.112, 117.115)
LABELS = (
    Label("TMT", 229.16293, _TMT),
    Label("TMTpro", 304.20715, (*_TMT, 132.145, 133.148, 134.151)),
    Label("iTRAQ 4-plex", 144.10206, _ITRAQ),
    Label("iTRAQ 8-plex", 304.20536, (113.108, *_ITRAQ, 118.112, 119.115, 121.122)),
)


@dataclass(frozen=True)
class Clues:
    is_resolved: bool
    label: Label | None
    reporter_share: float  # of spectra, with that label's reporter ions

    @classmethod
    def of(cls, spectra: Spectra) -> Self:
        spectra = spectra.take(np.arange(0, len(spectra), len(spectra) // _LOOKED_AT + 1))
        if not len(spectra.mz):
            return cls(False, None, 0.0)
        is_resolved = is_high_resolution(guess_tolerance(spectra))
        row, tallest = row_of_each(spectra.peak_counts), np.zeros(len(spectra), dtype=np.float32)
        np.maximum.at(tallest, row, spectra.intensity)
        looked_at = (spectra.mz < 310) & (is_resolved | (spectra.intensity > _TALL * tallest[row]))
        row, mz = row[looked_at], spectra.mz[looked_at]

        def holds(wanted: float) -> np.ndarray:
            return np.bincount(row[np.abs(mz - wanted) < (0.012 if is_resolved else 0.3)], minlength=len(spectra)) > 0

        def share(label: Label) -> float:
            # Immonium ions fall on some reporters' unit masses, so one or two prove nothing there.
            return float(np.mean(sum(map(holds, label.reporters)) >= (2 if is_resolved else 4)))

        def support(label: Label) -> float:
            """Labels of one family share reporters, so each ion that is missing counts against its label."""
            seen = np.array([holds(wanted).mean() for wanted in (*label.reporters, label.shift + PROTON)])
            return float((seen[:-1] - seen.max() / 3).sum() + 3 * seen[-1])

        label = max((label for label in LABELS if share(label) >= _LEAST_SHARE), key=support, default=None)
        return cls(is_resolved, label, share(label) if label else 0.0)

    @property
    def bins(self) -> dict[str, Any]:
        return FINE_BINS if self.is_resolved else COARSE_BINS

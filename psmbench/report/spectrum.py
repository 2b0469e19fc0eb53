"""A spectrum with the fragment ions of a peptide marked on it."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from psmbench.chemistry.masses import AMMONIA, WATER, fragment_masses, mass_to_mz
from psmbench.chemistry.proforma import Peptide
from psmbench.chemistry.tolerance import Tolerance
from psmbench.report.style import COLOURS, Panel, new_figure
from psmbench.support.errors import InputError

_LOSSES = {"": 0.0, "-H2O": WATER, "-NH3": AMMONIA}
_SERIES_COLOURS = {"b": COLOURS[3], "y": COLOURS[0]}
_MOST_LABELS = 36
_HEADROOM = 1.42  # of the axis over the tallest peak, for labels and the sequence


def annotate_peaks(
    mz: np.ndarray, intensity: np.ndarray, peptide: Peptide, charge: int, tolerance: Tolerance
) -> pd.DataFrame:
    """`series number charge loss mz intensity` of each ion that has a peak: the tallest within `tolerance`.

    A peak goes to one ion. Whole ions come before neutral losses, and low charges before high ones.
    """
    masses = np.array(peptide.residue_masses())
    if np.isnan(masses).any():
        raise InputError(f"the peptide '{peptide}' has a residue of unknown mass")
    fragments = dict(zip("by", fragment_masses(masses), strict=True))
    matched: dict[int, tuple] = {}
    for loss, lost in _LOSSES.items():
        for ion_charge in range(1, min(max(charge - 1, 1), 3) + 1):
            for series, neutral in fragments.items():
                for bond, ion_mz in enumerate(mass_to_mz(neutral - lost, ion_charge)):
                    near = np.flatnonzero(np.abs(mz - ion_mz) <= tolerance.daltons(ion_mz))
                    if len(near):
                        peak = int(near[np.argmax(intensity[near])])
                        number = bond + 1 if series == "b" else len(masses) - bond - 1
                        matched.setdefault(peak, (series, number, ion_charge, loss, mz[peak], intensity[peak]))
    return pd.DataFrame(matched.values(), columns=["series", "number", "charge", "loss", "mz", "intensity"])


def spectrum_figure(
    panel: Panel, mz: np.ndarray, intensity: np.ndarray, peptide: Peptide, charge: int, tolerance: Tolerance
) -> Figure:
    if not len(mz) or intensity.max() <= 0:
        raise InputError(f"{panel.title} has no peaks")
    figure, (axis,) = new_figure([panel], "m/z", "Relative intensity (%)", columns=1, height=2.9)
    intensity = 100 * intensity / intensity.max()
    ions = annotate_peaks(mz, intensity, peptide, charge, tolerance)
    axis.vlines(mz, 0, intensity, color="#aaaaaa", linewidth=0.5)
    for (series, is_whole), peaks in ions.groupby(["series", ions["loss"] == ""]):
        colour, (width, alpha) = _SERIES_COLOURS[series], (0.9, 1.0) if is_whole else (0.6, 0.5)
        axis.vlines(peaks["mz"], 0, peaks["intensity"], color=colour, linewidth=width, alpha=alpha)
    axis.set(ylim=(0, 100 * _HEADROOM), yticks=range(0, 101, 25))
    axis.spines["left"].set_bounds(0, 100)
    whole = ions[ions["loss"] == ""]
    _label_peaks(axis, whole, float(np.ptp(mz)))
    _draw_sequence(axis, peptide, whole)
    return figure


def _label_peaks(axis: Axes, ions: pd.DataFrame, mz_span: float) -> None:
    """Tallest first; a label that would cover another moves up, or in a crowd is left out."""
    placed: list[tuple[float, float]] = []
    for ion in ions.sort_values("intensity", ascending=False).itertuples():
        height = ion.intensity + 1
        while any(abs(ion.mz - x) < 0.036 * mz_span and abs(height - y) < 5 for x, y in placed):
            height += 1
        if len(placed) >= _MOST_LABELS or height > ion.intensity + 15:
            continue
        placed.append((ion.mz, height))
        colour, text = _SERIES_COLOURS[ion.series], f"{ion.series}{ion.number}{('', '²⁺', '³⁺')[ion.charge - 1]}"
        axis.text(ion.mz, height, text, color=colour, fontsize=5.5, ha="center", va="bottom")
        if height > ion.intensity + 3:
            axis.plot([ion.mz, ion.mz], [ion.intensity, height], color=colour, linewidth=0.3, linestyle=":")


def _draw_sequence(axis: Axes, peptide: Peptide, ions: pd.DataFrame) -> None:
    """The residues, modified ones in bold, with a flag below each bond for its b ion and one above for its y ion."""
    length = len(peptide.sequence)
    step, middle = min(0.03, 0.96 / length), 0.92
    shifts = (
        np.array(peptide.shifts)
        + np.r_[peptide.n_shift, np.zeros(length - 1)]
        + np.r_[np.zeros(length - 1), peptide.c_shift]
    )
    for place, (residue, shift) in enumerate(zip(peptide.sequence, shifts, strict=True)):
        font = {"fontsize": 300 * step, "fontweight": "bold" if shift else "normal"}
        axis.text(
            0.02 + (place + 0.5) * step, middle, residue, font, ha="center", va="center", transform=axis.transAxes
        )
    for series, number in set(zip(ions["series"], ions["number"], strict=True)):
        x, side = 0.02 + step * (number if series == "b" else length - number), -1 if series == "b" else 1
        flag = ([x, x, x + side * 0.4 * step], [middle, middle + side * 0.04, middle + side * 0.055])
        axis.plot(*flag, color=_SERIES_COLOURS[series], linewidth=0.8, transform=axis.transAxes)

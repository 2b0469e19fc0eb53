"""The precursor window, from the mass errors of confident matches."""

import math
from typing import Any

import numpy as np
import pandas as pd

from psmbench.auto.finding import Finding
from psmbench.auto.pilot import LEAST_PEPTIDES, Matches
from psmbench.chemistry.masses import ISOTOPE_SPACING

WIDE_WINDOW = "3.2Da"  # holds three isotope peaks, and any instrument's error
_COARSEST_SPREAD = 40.0  # ppm; errors that fall anywhere between two isotope peaks spread three times as far
_PPM_WINDOWS = (5, 7, 10, 15, 20, 25, 30, 40, 50, 75, 100, 150, 200)
_LEAST_ISOTOPE_SHARE = 0.005
_FEW_MATCHES = 150


def isotope_and_ppm(psms: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The nearest isotope peak of each match, and the error that is left."""
    calculated = psms["calc_mass"].to_numpy()
    gap = psms["exp_mass"].to_numpy() - calculated
    isotope = np.round(gap / ISOTOPE_SPACING)
    return isotope.astype(np.int64), 1e6 * (gap - isotope * ISOTOPE_SPACING) / calculated


def centre_and_spread(errors: np.ndarray) -> tuple[float, float]:
    """The median, and the standard deviation as the median deviation gives it."""
    centre = float(np.median(errors))
    return centre, 1.4826 * float(np.median(np.abs(errors - centre)))


def rough_window(matches: Matches) -> dict[str, Any]:
    """One that is surely wide enough, for the pilots that follow."""
    centre, spread = centre_and_spread(isotope_and_ppm(matches.peptides)[1])
    if spread > _COARSEST_SPREAD:
        return {"precursor_tolerance": "4.5Da"}
    width = f"{max(math.ceil(10 * spread), 50)}ppm"
    return {"precursor_tolerance": width, "precursor_offset_ppm": round(centre, 1), "isotope_errors": (-1, 0, 1, 2, 3)}


def precursor_findings(matches: Matches) -> list[Finding]:
    # One cysteine reagent outweighs another by about an isotope peak, and the pilot allows both.
    is_plain = ~matches.confident["sequence"].str.contains("C")
    psms = matches.confident[is_plain] if is_plain.sum() >= LEAST_PEPTIDES else matches.confident
    isotope, ppm = isotope_and_ppm(psms)
    is_target = ~psms["is_decoy"].to_numpy()
    centre, spread = centre_and_spread(ppm[is_target])
    if spread > _COARSEST_SPREAD:
        return [_coarse_window((psms["exp_mass"] - psms["calc_mass"]).to_numpy()[is_target])]

    # Errors have long tails. Decoys stand for the wrong targets out there, and a few matches show little of them.
    weights, distance = np.where(is_target, 1, -1), np.abs(ppm - centre)
    least = spread * (6 if is_target.sum() < _FEW_MATCHES else 4)
    fitting = (w for w in _PPM_WINDOWS if w >= least and weights[distance > w].sum() <= 0.01 * weights.sum() + 2)
    width = next(fitting, _PPM_WINDOWS[-1])
    inside = distance <= width
    window = {"precursor_tolerance": f"{width}ppm", "precursor_offset_ppm": round(centre, 1) + 0.0}
    evidence = (
        f"the errors of {is_target.sum():,} matches centre on {centre:+.1f} ppm with a spread of {spread:.1f}, "
        f"and {inside[is_target].mean():.1%} are inside"
    )
    return [Finding("precursors", window, evidence), _isotopes(isotope[inside], weights[inside])]


def _coarse_window(gaps: np.ndarray) -> Finding:
    centre, spread = centre_and_spread(gaps)
    width = min(max(math.ceil(2 * (abs(centre) + 2.8 * spread)) / 2, 1.0), 4.5)
    settings = {"precursor_tolerance": f"{width:g}Da", "precursor_offset_ppm": 0.0, "isotope_errors": (0,)}
    evidence = f"the errors of {len(gaps):,} matches centre on {centre:+.2f} Da with a spread of {spread:.2f}"
    return Finding("precursors", settings, f"{evidence}, too wide to tell isotope peaks apart")


def _isotopes(isotope: np.ndarray, weights: np.ndarray) -> Finding:
    counts = {peak: int(weights[isotope == peak].sum()) for peak in range(-1, 4)}
    least = max(_LEAST_ISOTOPE_SHARE * weights.sum(), 2)
    seen = [peak for peak, count in counts.items() if count >= least]
    highest = max([int(weights.sum() < _FEW_MATCHES), *seen])  # a few matches cannot rule out the usual error
    chosen = tuple(range(-(-1 in seen), highest + 1))
    listed = ", ".join(f"{count:,} on {peak}" for peak, count in counts.items() if count > 0)
    return Finding("isotope peaks", {"isotope_errors": chosen}, f"matches by peak: {listed}")

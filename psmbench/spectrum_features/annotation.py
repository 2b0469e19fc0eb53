"""The peak annotation and peak offset families, which need no training."""

import numpy as np

from psmbench.chemistry.masses import CARBON_MONOXIDE, PROTON, RESIDUE_MASS
from psmbench.spectrum_features.matches import IONS, MAIN_IONS, Matches, letters_of
from psmbench.spectrum_features.peak_index import MAX_PEAKS

_STRONG_IMMONIUM = "FHLWY"


def annotation_features(matches: Matches) -> dict[str, np.ndarray]:
    """How many ions of each kind were found, and how much of the spectrum they explain."""
    peaks = matches.peaks
    peak = matches.by_row(matches.sites.found[0])
    is_found = peak > 0
    internal, is_internal = _internal_peaks(matches)
    shares = peaks.shares[matches.peptides.spectrum]
    by_main = _explained(matches, np.hstack(list(peak[:MAIN_IONS])))
    by_any = by_main | _explained(matches, np.hstack(list(peak[MAIN_IONS:])))
    by_internal = _explained(matches, internal) & ~by_any
    unexplained = ~(by_any | by_internal) & (shares > 0)
    weights = (1 - np.log1p(np.arange(MAX_PEAKS)) / np.log(2 * MAX_PEAKS)).astype(np.float32)
    is_covered = is_found[:MAIN_IONS].any(axis=0)
    counts = is_found.sum(axis=2)
    return {
        **{f"annotated_{ion}": count for ion, count in zip(IONS, counts, strict=True)},
        "annotated_b_share": counts[0] / matches.site_count,
        "annotated_y_share": counts[1] / matches.site_count,
        "annotated_b_run": _longest_run(is_found[0]),
        "annotated_y_run": _longest_run(is_found[1]),
        "annotated_complements": (is_found[0] & is_found[1]).sum(axis=1),
        "annotated_site_share": is_covered.sum(axis=1) / matches.site_count,
        "annotated_bare_sites": (matches.is_site & ~is_covered).sum(axis=1),
        "annotated_bare_run": _longest_run(matches.is_site & ~is_covered),
        "annotated_twice": counts[:MAIN_IONS].sum(axis=0) - by_main.sum(axis=1),
        **{f"annotated_top{top}": by_any[:, :top].sum(axis=1) for top in (10, 25, 50)},
        "annotated_main_intensity": (by_main * shares).sum(axis=1),
        "annotated_intensity": (by_any * shares).sum(axis=1),
        "annotated_main_strength": (by_main * weights).sum(axis=1),
        "annotated_y_strength": peaks.strength[peak[1]].sum(axis=1),
        "annotated_internal": by_internal.sum(axis=1),
        "annotated_internal_share": (internal > 0).sum(axis=1) / np.maximum(is_internal.sum(axis=1), 1),
        "annotated_internal_strength": (by_internal * weights).sum(axis=1),
        "annotated_left_over": (unexplained * weights).sum(axis=1),
        "annotated_strongest_left": (unexplained * weights).max(axis=1),
        **_immonium_features(matches),
    }


def offset_features(matches: Matches) -> dict[str, np.ndarray]:
    """How far the b and y peaks lie from where they should, in tolerances. A series with no peak counts as far."""
    peak, error = (matches.by_row(values[:2]) for values in matches.sites.found)
    series = {"b": (peak[0], error[0]), "y": (peak[1], error[1]), "by": (np.hstack(list(peak)), np.hstack(list(error)))}
    features = {}
    for name, (peaks, errors) in series.items():
        is_found = peaks > 0
        count = is_found.sum(axis=1)
        centred = (errors - (errors.sum(axis=1) / np.maximum(count, 1))[:, None]) * is_found
        features[f"offset_{name}_mean"] = (np.abs(errors).sum(axis=1) + 0.5) / (count + 1)
        features[f"offset_{name}_max"] = np.where(count > 0, np.abs(errors).max(axis=1), 1)
        features[f"offset_{name}_spread"] = np.sqrt(((centred**2).sum(axis=1) + 0.25) / np.maximum(count, 1))
    return features


def _explained(matches: Matches, peak: np.ndarray) -> np.ndarray:
    """`[rows, rank]`: whether the peak of that rank is among the row's."""
    explained = np.zeros((len(matches), MAX_PEAKS + 1), dtype=bool)
    explained[np.arange(len(matches))[:, None], matches.peaks.rank[peak]] = True
    return explained[:, :MAX_PEAKS]


def _internal_peaks(matches: Matches) -> tuple[np.ndarray, np.ndarray]:
    """The peaks of the b-type fragments of two to four residues that hold neither terminus, and which exist."""
    prefix = matches.by_row(matches.sites.prefix, np.nan)
    mz = np.hstack([prefix[:, size:] - prefix[:, :-size] for size in (2, 3, 4)]) + PROTON
    exists = ~np.isnan(mz)
    peak = np.zeros(mz.shape, dtype=np.int32)
    if exists.any():
        peak[exists] = matches.peaks.nearest(matches.peptides.spectrum[np.nonzero(exists)[0]], mz[exists])[0]
    return peak, exists


def _immonium_features(matches: Matches) -> dict[str, np.ndarray]:
    peptides, peaks = matches.peptides, matches.peaks
    mz = np.array([RESIDUE_MASS[residue] for residue in _STRONG_IMMONIUM]) - CARBON_MONOXIDE + PROTON
    spectra, row = np.unique(peptides.spectrum, return_inverse=True)
    strength = peaks.strength[peaks.nearest(spectra[:, None], np.tile(mz, (len(spectra), 1)))[0]][row]
    has = (peptides.letters[:, :, None] == letters_of(_STRONG_IMMONIUM)).any(axis=1)
    in_range = mz > peaks.lowest_mz[peptides.spectrum, None]
    first = peptides.letters[:, [0]] == letters_of(_STRONG_IMMONIUM)
    return {
        "annotated_immonium": (strength * has).sum(axis=1),
        "annotated_immonium_missing": (has & in_range & (strength == 0)).sum(axis=1),
        "annotated_immonium_first": (strength * first).sum(axis=1),
    }


def _longest_run(flags: np.ndarray) -> np.ndarray:
    totals = np.cumsum(flags, axis=1)
    return (totals - np.maximum.accumulate(totals * ~flags, axis=1)).max(axis=1)

"""What a peptide's composition and mass say, with no spectrum. A decoy has its partner's composition."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from psmbench.chemistry.masses import ISOTOPE_SPACING, STANDARD_RESIDUES
from psmbench.rankers.core.training import robust_deviation

_RESIDUES = STANDARD_RESIDUES.replace("I", "")
_MOST_MODIFICATIONS = 6
_LEAST_TO_COMPARE, _LEAST_HOLDERS = 200, 20  # on each side
_LARGEST_Z_OF_A_RESIDUE, _LARGEST_Z_OF_A_MODIFICATION = 4.0, 2.5
_LARGEST_MEAN_SQUARED_Z = 3.0  # 1 by chance
_RUN_PRIOR = 10  # a run needs about this many peptides before its own mass offset counts


def composition(psms: pd.DataFrame) -> pd.DataFrame:
    """How often each PSM's peptide has each residue (I = L), and each of the commonest modifications."""
    row, peptides = pd.factorize(psms["peptide"])
    first = np.unique(row, return_index=True)[1]
    sequences, peptides = psms["sequence"].iloc[first].str.replace("I", "L").reset_index(drop=True), pd.Series(peptides)
    counts = {residue: sequences.str.count(residue) for residue in _RESIDUES}
    tags = peptides.str.findall(r"\[[^\]]*\]").explode().value_counts()
    for tag in sorted(tags.index, key=lambda tag: (-tags[tag], tag))[:_MOST_MODIFICATIONS]:
        counts[tag] = (peptides.str.len() - peptides.str.replace(tag, "", regex=False).str.len()) // len(tag)
    return pd.DataFrame(counts).astype(np.int16).iloc[row].reset_index(drop=True)


def retention_inputs(counts: pd.DataFrame) -> np.ndarray:
    """Retention grows with composition, but ever less so as a peptide gets longer."""
    length = _length(counts)
    return np.column_stack([counts.to_numpy() * np.sqrt(12 / length)[:, None], np.log(length)])


def composition_features(counts: pd.DataFrame, columns: Sequence[str]) -> dict[str, np.ndarray]:
    """Composition tells how likely a peptide is to be seen at all."""
    scaled = zip(counts, _by_length(counts).T, strict=True)
    return {f"composition:{name}": values for name, values in scaled if name in columns}


def fair_columns(counts: pd.DataFrame, is_decoy: np.ndarray) -> list[str]:
    """Those that do not also tell the label, judged from some PSMs that are surely wrong.

    Their targets and decoys must be alike. They are when decoys are reversed or shuffled, but not always when they are
    drawn at random or taken from another species, or when a program modifies only targets. A column that too few have
    cannot be shown to be fair. Residues stand or fall together, since the others would give a dropped one away.
    """
    scaled = _by_length(counts)
    targets, decoys = scaled[~is_decoy], scaled[is_decoy]
    if min(len(targets), len(decoys)) < _LEAST_TO_COMPARE:
        return []
    noise = scaled.var(axis=0) * (1 / len(targets) + 1 / len(decoys))
    z = np.abs(targets.mean(axis=0) - decoys.mean(axis=0)) / np.sqrt(np.maximum(noise, 1e-12))
    is_residue = counts.columns.isin(list(_RESIDUES))
    if (z[is_residue] ** 2).mean() > _LARGEST_MEAN_SQUARED_Z or z[is_residue].max() > _LARGEST_Z_OF_A_RESIDUE:
        return []
    holders = np.minimum((targets > 0).sum(axis=0), (decoys > 0).sum(axis=0))
    return list(counts.columns[(holders >= _LEAST_HOLDERS) & (is_residue | (z <= _LARGEST_Z_OF_A_MODIFICATION))])


def _by_length(counts: pd.DataFrame) -> np.ndarray:
    return counts.to_numpy() / np.sqrt(_length(counts))[:, None]


def _length(counts: pd.DataFrame) -> np.ndarray:
    return counts[list(_RESIDUES)].sum(axis=1).clip(lower=1).to_numpy()


def precursor_error(psms: pd.DataFrame, run: np.ndarray, examples: np.ndarray) -> dict[str, np.ndarray]:
    """The precursor's mass error after each run is recalibrated, against the spread of the confident ones."""
    if not {"exp_mass", "calc_mass"} <= set(psms.columns):
        return {}
    calculated = psms["calc_mass"].to_numpy(dtype=np.float64)
    gap = np.nan_to_num(psms["exp_mass"].to_numpy(dtype=np.float64) - calculated)
    isotopes = np.round(gap / ISOTOPE_SPACING)
    scale = 1e6 / np.maximum(np.nan_to_num(calculated), 1)
    ppm = (gap - isotopes * ISOTOPE_SPACING) * scale
    if np.median(np.abs(ppm[examples] - np.median(ppm[examples]))) > 50:  # too coarse to tell isotopes apart
        ppm, isotopes = gap * scale, np.zeros(len(gap))
    overall = np.median(ppm[examples])
    by_run = pd.Series(ppm[examples] - overall).groupby(run[examples]).agg(["median", "size"])
    offset = (by_run["median"] * by_run["size"] / (by_run["size"] + _RUN_PRIOR)).reindex(run, fill_value=0).to_numpy()
    ppm = ppm - overall - offset
    spread = max(robust_deviation(ppm[examples]), 0.1)
    return {"precursor-error": np.log1p((ppm / (2 * spread)) ** 2), "precursor-error:isotope": (isotopes != 0) * 1.0}

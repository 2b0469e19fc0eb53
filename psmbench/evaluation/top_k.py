"""Summaries of the per-spectrum tables that the de novo and tag studies store."""

import numpy as np
import pandas as pd

from psmbench.evaluation.uncertainty import CONFIDENCE

SHORT = "2+, up to 12 residues"
_RESAMPLES = 2000


def subsets(outcomes: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The spectra by charge and peptide length; empty groups are left out."""
    is_double, length = outcomes["charge"] == 2, outcomes["length"]
    masks = {
        SHORT: is_double & (length <= 12),
        "2+, up to 8 residues": is_double & (length <= 8),
        "2+, 9 or 10 residues": is_double & length.between(9, 10),
        "2+, 11 or 12 residues": is_double & length.between(11, 12),
        "2+, longer": is_double & (length > 12),
        "other charges": ~is_double,
        "all": length > 0,
    }
    return {name: outcomes[mask] for name, mask in masks.items() if mask.any()}


def percent_within(ranks: pd.Series, k: int) -> float:
    """Of the spectra, those with a right prediction among their first `k`."""
    return 100 * float((ranks <= k).mean())


def reranking_gain(outcomes: pd.DataFrame, k: int, kind: str = "") -> tuple[float, float, float]:
    """The gain in percentage points, and its interval from resampling peptides with all their spectra."""
    change = (outcomes[f"{kind}rank"] <= k).astype(int) - (outcomes[f"{kind}graph_rank"] <= k)
    gains, sizes = change.groupby(outcomes["sequence"]).agg(["sum", "size"]).to_numpy().T
    draws = np.random.default_rng(0).multinomial(len(gains), np.full(len(gains), 1 / len(gains)), _RESAMPLES)
    low, high = np.quantile(100 * (draws @ gains) / (draws @ sizes), [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return 100 * float(change.mean()), float(low), float(high)


def percent_removed(outcomes: pd.DataFrame) -> float:
    """Of the candidates of these spectra, those that the tags removed."""
    candidates = outcomes["candidates"].sum()
    return 100 * float(1 - outcomes["passed"].sum() / candidates) if candidates else np.nan

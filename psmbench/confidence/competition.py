"""Competition: one winner per spectrum, per peptide, or per target-decoy pair."""

import numpy as np
import pandas as pd

from psmbench.support.hashing import hash_rows
from psmbench.support.ragged import place_in_run, run_starts
from psmbench.tables.psms import SPECTRUM_KEY, merge_isoleucine


def tie_breakers(psms: pd.DataFrame, seed: int) -> np.ndarray:
    """A seeded order for rows with equal scores that knows neither their labels nor their places in the file."""
    return hash_rows(*(psms[name] for name in (*SPECTRUM_KEY, "charge", "peptide")), seed=seed)


def best_of_each(groups: np.ndarray, scores: np.ndarray, ties: np.ndarray) -> np.ndarray:
    """The row with the highest score in each group; of equals, the one with the lowest `ties`."""
    order = np.lexsort((ties, -scores, groups))
    return order[run_starts(groups[order])]


def first_best_of_runs(run_offsets: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """`best_of_each` for groups that start at `run_offsets`, with each group's rows already in tie order."""
    if len(run_offsets) == len(scores):
        return run_offsets
    best = np.repeat(np.maximum.reduceat(scores, run_offsets), np.diff(run_offsets, append=len(scores)))
    return np.minimum.reduceat(np.where(scores == best, np.arange(len(scores)), len(scores)), run_offsets)


def peptide_winners(psms: pd.DataFrame, ties: np.ndarray) -> np.ndarray:
    """The best row of each peptide (I = L); then, where partners are known, the better of a target and its decoy."""
    scores = psms["score"].to_numpy()
    rows = best_of_each(hash_rows(merge_isoleucine(psms["peptide"])), scores, ties)
    if not {"partner", "calc_mass"} <= set(psms.columns):
        return rows
    return rows[best_of_each(_pair_keys(psms.iloc[rows], ties[rows]), scores[rows], ties[rows])]


def _pair_keys(peptides: pd.DataFrame, ties: np.ndarray) -> np.ndarray:
    partner = peptides["partner"].fillna("")
    family = hash_rows(
        merge_isoleucine(partner.where(partner != "", peptides["sequence"])), peptides["calc_mass"].round(3)
    )
    # Forms that differ only in where a modification sits pair off best with best, second with second.
    side = hash_rows(family, peptides["is_decoy"])
    order = np.lexsort((ties, -peptides["score"].to_numpy(), side))
    place = np.empty(len(order), dtype=np.int64)
    place[order] = place_in_run(side[order])
    return hash_rows(family, place)

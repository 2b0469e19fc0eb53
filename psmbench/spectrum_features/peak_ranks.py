"""Peak-rank prediction: which of a peptide's b and y ions should be strong, and whether they are."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from psmbench.spectrum_features.matches import LETTERS, MAIN_IONS, NO_RESIDUE, Matches, letter_mask

CELLS = 2 * 3 * LETTERS  # room for the largest table of `_contexts`
TABLES = 9
_PRIOR_SITES = 20.0  # a cell's value is pulled towards zero as if by this many more sites
_IS_BASIC, _IS_ARGININE = letter_mask("HKR"), letter_mask("R")


@dataclass(frozen=True, eq=False)
class PeakRankModel:
    """An ion's expected strength is a sum of one term from each of several tables; sorting by it predicts ranks."""

    tables: np.ndarray  # [TABLES, cells, main ions]

    def __call__(self, matches: Matches) -> np.ndarray:
        """`[main ions, sites]`."""
        terms = (table.take(cells, axis=0) for table, cells in zip(self.tables, _contexts(matches), strict=True))
        return np.maximum(np.sum(list(terms), axis=0), 0).T

    @classmethod
    def fit(cls, known: Matches, weights: np.ndarray) -> Self:
        """Ridge regression on the strengths of right matches, one table at a time."""
        contexts = _contexts(known)
        site_weights = known.is_observable * (weights / weights.mean())[np.nonzero(known.is_site)[0]]
        tables = np.zeros((TABLES, CELLS, MAIN_IONS), dtype=np.float32)
        for ion, weight in enumerate(site_weights):
            residual = known.peaks.strength[known.sites.found[0][ion]].astype(np.float64)
            totals = [np.bincount(cells, weight, CELLS) + _PRIOR_SITES for cells in contexts]
            for _ in range(6):
                for table, cells, total in zip(tables[:, :, ion], contexts, totals, strict=True):
                    residual += table[cells]
                    table[:] = np.bincount(cells, weight * residual, CELLS) / total
                    residual -= table[cells]
        return cls(tables)


def peak_rank_features(matches: Matches, model: PeakRankModel) -> dict[str, np.ndarray]:
    """The peak-rank family. Observed ranks are given as strengths: 1 for the base peak, 0 for no peak."""

    def per_peptide(values: np.ndarray) -> np.ndarray:
        return np.hstack(list(matches.by_row(values * matches.is_observable)))

    predicted = per_peptide(model(matches))
    observed = per_peptide(matches.peaks.strength[matches.sites.found[0][:MAIN_IONS]])
    by_prediction = np.take_along_axis(observed, np.argsort(-predicted, axis=1, kind="stable")[:, :10], axis=1)
    strongest = np.take_along_axis(predicted, np.argsort(-observed, axis=1, kind="stable")[:, :3], axis=1)
    product, expected, seen = (
        (a * b).sum(axis=1) + 1e-6 for a, b in [(predicted, observed), (predicted,) * 2, (observed,) * 2]
    )
    missed = predicted * (observed == 0)
    return {
        **{f"rank_of_predicted_{place + 1}": by_prediction[:, place] for place in range(4)},
        **{f"rank_predicted_for_{place + 1}": (predicted > strongest[:, [place]]).sum(axis=1) for place in range(3)},
        "rank_top5_strength": by_prediction[:, :5].sum(axis=1),
        "rank_top5_missing": (by_prediction[:, :5] == 0).sum(axis=1),
        "rank_top10_missing": (by_prediction == 0).sum(axis=1),
        "rank_worst_miss": missed.max(axis=1),
        "rank_missed": (missed**2).sum(axis=1),
        "rank_product": product,
        "rank_cosine": product / np.sqrt(expected * seen + 1e-6),
        "rank_fit": 2 * product - expected,  # the fall in squared error from predicting no peaks at all
    }


def _contexts(matches: Matches) -> list[np.ndarray]:
    """The cell of each table that each site falls in."""
    peptides, sites = matches.peptides, matches.sites
    row, place = np.nonzero(matches.is_site)
    letters = np.pad(peptides.letters, ((0, 0), (1, 1)), constant_values=NO_RESIDUE).astype(np.intp)
    second_left, left, right, second_right = (letters[row, place + shift] for shift in range(4))
    basic = np.cumsum(_IS_BASIC[peptides.letters], axis=1)
    basic_before, basic_after = np.minimum(basic[row, place], 2), np.minimum(basic[row, -1] - basic[row, place], 2)
    # Protons beyond the basic residues are mobile; with no more than there are arginines, none is.
    arginines = _IS_ARGININE[peptides.letters].sum(axis=1)
    mobility = ((peptides.charge > basic[:, -1]).astype(np.intp) + (peptides.charge > arginines))[row]
    kind = np.clip(sites.charge, 1, 3) - 1 + 3 * sites.labelled
    from_end = peptides.length[row] - 2 - place
    return [
        kind * 10 + (10 * sites.prefix / sites.mass).astype(np.intp).clip(0, 9),
        kind * 6 + np.minimum(place, 5),
        kind * 6 + np.minimum(from_end, 5),
        kind * 9 + basic_before * 3 + basic_after,
        (mobility * 2 + (place == 0)) * LETTERS + left,
        (mobility * 2 + (place == 0)) * LETTERS + right,
        second_left,
        second_right,
        kind * 12 + np.minimum(peptides.length[row] // 3, 11),
    ]

"""Cross-fitting: no PSM is scored by a model that saw its label."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from psmbench.rankers.core.base import Model, Ranker
from psmbench.rankers.core.candidates import Candidates
from psmbench.rankers.core.training import best_feature
from psmbench.support.compute import map_threads
from psmbench.support.errors import InputError, TooLittleData
from psmbench.support.hashing import derive_seed, hash_rows
from psmbench.support.progress import progress
from psmbench.support.rows import in_row_order
from psmbench.tables.psms import merge_isoleucine


@dataclass(frozen=True, eq=False)
class Scores:
    """One score per candidate, any further columns, and what each fitted model says of itself."""

    values: np.ndarray
    columns: dict[str, np.ndarray]
    details: tuple[Mapping[str, Any], ...]


def split_folds(
    candidates: Candidates, first_scores: np.ndarray, folds: int, seed: int
) -> list[tuple[np.ndarray, ...]]:
    """(training rows, held-out rows) of each fold that holds any.

    A spectrum goes where the hash of its best match's sequence sends it, so the spectra of one peptide stay
    together. Where a held-out best match is a runner-up of a training spectrum, that row is left out of training.
    """
    sequences = hash_rows(merge_isoleucine(candidates.info["sequence"]), seed=derive_seed(seed, "folds"))
    sequence_fold = sequences % np.uint64(folds)
    best = candidates.winners(first_scores)
    fold = sequence_fold[best][candidates.spectrum]
    is_a_best_match = np.isin(sequences, sequences[best])
    return [
        (np.flatnonzero((fold != k) & ~(is_a_best_match & (sequence_fold == k))), np.flatnonzero(fold == k))
        for k in np.unique(fold)
    ]


def fit_once(ranker: Ranker, candidates: Candidates, is_decoy: np.ndarray, seed: int) -> Scores:
    """Train on every PSM and score the same ones."""
    model = ranker.fit(candidates, is_decoy, seed)
    return Scores(_checked_scores(model, candidates), _columns(model, candidates), (model.details,))


def cross_fit(ranker: Ranker, candidates: Candidates, is_decoy: np.ndarray, seed: int) -> Scores:
    """Score each fold with a model trained on the others, on a scale that all folds share."""
    column, sign = best_feature(candidates, is_decoy)
    splits = split_folds(candidates, sign * candidates.features[:, column], ranker.folds, seed)
    if len(splits) < 2:
        raise TooLittleData("too few distinct peptides to split into folds")

    def score_fold(fold: int) -> Scores:
        train, held_out = (candidates.take(rows) for rows in splits[fold])
        labels = is_decoy[splits[fold][0]]
        model = ranker.fit(train, labels, derive_seed(seed, "fit", fold))
        scores = _checked_scores(model, held_out)
        if not ranker.scores_are_comparable:
            origin, unit = decoy_scale(train, labels, _checked_scores(model, train))
            scores = (scores - origin) / unit
        return Scores(scores, _columns(model, held_out), (model.details,))

    parts = []
    with progress("Training", len(splits)) as advance:
        for part in map_threads(score_fold, range(len(splits))):
            parts.append(part)
            advance(1)
    back = np.argsort(np.concatenate([held_out for _, held_out in splits]))
    return Scores(
        np.concatenate([part.values for part in parts])[back],
        {name: np.concatenate([part.columns[name] for part in parts])[back] for name in parts[0].columns},
        tuple(part.details[0] for part in parts),
    )


def decoy_scale(train: Candidates, is_decoy: np.ndarray, scores: np.ndarray) -> tuple[float, float]:
    """0 at the mean of the best 2% of the training decoys, -1 at their median: held-out labels play no part."""
    winners = train.winners(scores)
    decoys = scores[winners[is_decoy[winners]]]
    decoys = np.sort(decoys if len(decoys) >= 20 else scores[is_decoy])
    if len(decoys) < 2:
        raise TooLittleData("a training fold has fewer than two decoys")
    tail = float(decoys[-max(len(decoys) // 50, min(10, len(decoys) // 2)) :].mean())
    return tail, (tail - float(np.median(decoys))) or float(scores.std()) or 1.0


def _columns(model: Model, candidates: Candidates) -> dict[str, np.ndarray]:
    columns = model.columns(candidates) if model.columns else {}
    return {name: in_row_order(values, len(candidates), "the ranker") for name, values in columns.items()}


def _checked_scores(model: Model, candidates: Candidates) -> np.ndarray:
    scores = np.asarray(in_row_order(model.score(candidates), len(candidates), "the ranker"), dtype=np.float64)
    if scores.shape != (len(candidates),):
        raise InputError(f"the ranker returned scores of shape {scores.shape} for {len(candidates)} PSMs")
    if not np.isfinite(scores).all():
        raise InputError(f"the ranker returned {(~np.isfinite(scores)).sum()} scores that are NaN or infinite")
    return scores

"""The last step of `adaptive`: a committee over the table's features and the learned evidence.

A count at 1% hangs on a dozen decoys, so it moves with every quirk of one fit. Averaging unlike models steadies it.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from psmbench.rankers.core.base import Model, Ranker
from psmbench.rankers.core.candidates import Candidates
from psmbench.rankers.core.crossfit import decoy_scale
from psmbench.rankers.percolator import Percolator
from psmbench.rankers.qranker import QRanker


def fit_committee(
    train: Candidates,
    is_decoy: np.ndarray,
    first: Model,
    evidence_of: Callable[[Candidates], dict[str, np.ndarray]],
    fdr: float,
    seed: int,
) -> Model:
    """An SVM and a network on everything, and an SVM that sees the table's features only as `first`'s score.

    The scores are on the scale that folds share.
    """
    members: tuple[Ranker, ...] = (Percolator(train_fdr=fdr), QRanker(), Percolator(train_fdr=fdr))

    def views(candidates: Candidates) -> tuple[Candidates, ...]:
        evidence = evidence_of(candidates)
        everything = candidates.with_features(evidence)
        bare = replace(candidates, features=candidates.features[:, :0], names=(), direction={})
        return everything, everything, bare.with_features({"first": first.score(candidates), **evidence})

    models, units, total = [], [], np.zeros(len(train))
    for member, view in zip(members, views(train), strict=True):
        models.append(member.fit(view, is_decoy, seed))
        scores = models[-1].score(view)
        units.append(decoy_scale(train, is_decoy, scores)[1])
        total += scores / units[-1]
    origin, scale = decoy_scale(train, is_decoy, total)

    def score(candidates: Candidates) -> np.ndarray:
        votes = zip(models, views(candidates), units, strict=True)
        return (np.sum([model.score(view) / unit for model, view, unit in votes], axis=0) - origin) / scale

    return Model(score, models[0].details)

"""The last step of `adaptive`: a committee over the table's features and the learned evidence.

A count at 1% hangs on a dozen decoys, so it moves with every quirk of one fit. Averaging unlike models steadies it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from psmbench.rankers.core.base import Model, Ranker
from psmbench.rankers.core.candidates import Candidates
from psmbench.rankers.core.crossfit import decoy_scale
from psmbench.rankers.percolator import Percolator
from psmbench.rankers.qranker import QRanker
from psmbench.support.errors import TooLittleData


class _Voter(NamedTuple):
    view: int
    model: Model
    unit: float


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

    voters, total, left_out = [], np.zeros(len(train)), {}
    for place, (member, view) in enumerate(zip(members, views(train), strict=True)):
        try:
            model = member.fit(view, is_decoy, seed)
        except TooLittleData as reason:
            if not isinstance(member, QRanker):
                raise
            left_out["network_left_out"] = str(reason)  # it needs more examples than the SVMs, which can do without it
            continue
        scores = model.score(view)
        voters.append(_Voter(place, model, decoy_scale(train, is_decoy, scores)[1]))
        total += scores / voters[-1].unit
    origin, scale = decoy_scale(train, is_decoy, total)

    def score(candidates: Candidates) -> np.ndarray:
        seen = views(candidates)
        return (np.sum([model.score(seen[place]) / unit for place, model, unit in voters], axis=0) - origin) / scale

    return Model(score, {**voters[0].model.details, **left_out})

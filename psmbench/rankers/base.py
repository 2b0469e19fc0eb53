"""The contract between a ranker and the cross-fitting that runs it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from psmbench.rankers.candidates import Candidates
from psmbench.support.methods import Method
from psmbench.tables.psms import FeatureSet
from psmbench.tables.spectra import Spectra


@dataclass(frozen=True, eq=False)
class Model:
    """A fitted ranker. It scores a spectrum's candidates together, higher being better."""

    score: Callable[[Candidates], np.ndarray]
    details: Mapping[str, Any] = field(default_factory=dict)  # JSON-ready; linear models give "weights" by feature
    columns: Callable[[Candidates], Mapping[str, np.ndarray]] | None = None  # more columns for the result tables


class Ranker(Method):
    """Learns to score PSMs. It returns scores and never counts."""

    features: FeatureSet = "all"
    exclude: tuple[str, ...] = ()  # features to leave out, by name or glob
    folds: int = Field(5, ge=2, le=100)
    cross_fit: bool = True  # False is the papers' protocol, which scores the PSMs that it trained on

    # False for a method with nothing to overfit: it is fitted once, on every PSM.
    learns: ClassVar[bool] = True
    # True if scores mean the same in every fold (probabilities, say), so that folds need no rescaling.
    scores_are_comparable: ClassVar[bool] = False
    spectra_use: ClassVar[Literal["never", "optional", "required"]] = "never"

    def needs_decoys(self) -> bool:
        return True

    def prepare(self, candidates: Candidates, spectra: Spectra | None, seed: int) -> Candidates:
        """Work that needs no labels, done once for all folds: add features, or set `candidates.prepared`."""
        return candidates

    def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
        """Learn from one training set, or raise `TooLittleData`. Folds are fitted on several threads at once."""
        raise NotImplementedError

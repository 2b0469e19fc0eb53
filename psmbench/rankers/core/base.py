"""The contract between a ranker and the cross-fitting that runs it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from psmbench.rankers.core.candidates import Candidates
from psmbench.support.settings import Method
from psmbench.tables.psms import FeatureSet
from psmbench.tables.spectra import Spectra


@dataclass(frozen=True, eq=False)
class Model:
    """A fitted ranker.

    Attributes:
        score: Gives each of some `Candidates` a score, higher being better. It gets a spectrum's candidates together.
        details: What the model says of itself, as JSON values. Linear models give `weights` by feature.
        columns: Gives further columns for the result tables, by name.
    """

    score: Callable[[Candidates], np.ndarray]
    details: Mapping[str, Any] = field(default_factory=dict)
    columns: Callable[[Candidates], Mapping[str, np.ndarray]] | None = None


class Ranker(Method):
    """Learns to score PSMs. It returns scores and never counts.

    A subclass implements `fit`, and declares its own parameters as fields with defaults.

    Attributes:
        features: The set of features that it sees: `base`, `extended` or `all`.
        exclude: Features to leave out, by name or glob.
        folds: The number of folds of cross-fitting.
        cross_fit: False is the papers' protocol, which scores the PSMs that it trained on.
    """

    features: FeatureSet = "all"
    exclude: tuple[str, ...] = ()
    folds: int = Field(5, ge=2, le=100)
    cross_fit: bool = True

    # False for a method with nothing to overfit: it is fitted once, on every PSM.
    learns: ClassVar[bool] = True
    # False for a method that reads only the search's well-known scores, which no other column can then mislead.
    chooses_features: ClassVar[bool] = True
    # True if scores mean the same in every fold (probabilities, say), so that folds need no rescaling.
    scores_are_comparable: ClassVar[bool] = False
    spectra_use: ClassVar[Literal["never", "optional", "required"]] = "never"

    def needs_decoys(self) -> bool:
        """Whether a table without decoys must be refused."""
        return True

    def prepare(self, candidates: Candidates, spectra: Spectra | None, seed: int) -> Candidates:
        """Work that needs no labels, done once for all folds: add features, or set `candidates.prepared`."""
        return candidates

    def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
        """Learn from one training set, or raise `TooLittleData`. Folds are fitted on several threads at once."""
        raise NotImplementedError

"""The ranker itself: learn the run's own models from its confident matches, then weigh their evidence."""

from dataclasses import replace
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field, field_validator

from psmbench.chemistry.tolerance import Tolerance
from psmbench.rankers.adaptive.evidence import Features, learn_evidence
from psmbench.rankers.adaptive.likelihood import LOG_RATIOS
from psmbench.rankers.adaptive.run_evidence import RunEvidence
from psmbench.rankers.adaptive.sampling import contenders, fit_first, for_contenders
from psmbench.rankers.adaptive.weighing import fit_committee
from psmbench.rankers.core.base import Model, Ranker
from psmbench.rankers.core.candidates import Candidates
from psmbench.tables.spectra import Spectra

Evidence = Literal[
    "heights",
    "intensity",
    "isotopes",
    "losses",
    "fragment-error",
    "margin",
    "precursor-error",
    "retention",
    "composition",
]


class Learned(NamedTuple):
    """What one fold knows before its evidence is weighed."""

    sample: Candidates  # of the training set
    is_decoy: np.ndarray
    is_sampled: bool  # False if the sample is all of it
    first: Model  # of the table's own features
    features: Features
    details: dict[str, Any]


class Adaptive(Ranker):
    """Learns the run's own peak heights, fragment intensities, mass errors and retention, and ranks by them."""

    without: tuple[Evidence, ...] = ()  # for ablations
    fragment_tolerance: str | None = None  # judged from the spectra if not given
    train_fdr: float = Field(0.01, gt=0, le=1)

    scores_are_comparable: ClassVar[bool] = True  # the committee scales itself, by the decoys that it has scored
    spectra_use: ClassVar[Literal["never", "optional", "required"]] = "optional"

    @field_validator("fragment_tolerance")
    @classmethod
    def _readable_tolerance(cls, text: str | None) -> str | None:
        return text and str(Tolerance.parse(text))

    def prepare(self, candidates: Candidates, spectra: Spectra | None, seed: int) -> Candidates:
        return replace(candidates, prepared=RunEvidence.of(candidates, spectra, self.fragment_tolerance))

    def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
        return self.weigh(self.learn(train, is_decoy, seed), seed)

    def learn(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Learned:
        """All that does not depend on which evidence is left out."""
        first, size = fit_first(train, is_decoy, self.train_fdr, seed)
        evidence = learn_evidence(train, is_decoy, first.score(train), size, self.train_fdr, seed)
        sample, is_sampled = train.take(np.arange(size)), size < len(train)
        rows = contenders(sample, first) if is_sampled else np.arange(size)
        return Learned(sample.take(rows), is_decoy[rows], is_sampled, first, *evidence)

    def weigh(self, learned: Learned, seed: int) -> Model:
        """The final model."""

        def evidence_of(candidates: Candidates) -> dict[str, np.ndarray]:
            every = learned.features(candidates.rows)
            columns = {name: values for name, values in every.items() if name.partition(":")[0] not in self.without}
            if ratios := [columns[name] for name in LOG_RATIOS if name in columns]:
                total = np.sum(ratios, axis=0)
                columns["log-ratio"] = _compress(total)
                if "margin" not in self.without:
                    columns["margin"] = _compress(_lead(candidates, total))
            return columns

        model = fit_committee(learned.sample, learned.is_decoy, learned.first, evidence_of, self.train_fdr, seed)
        model = Model(model.score, {**model.details, **learned.details})
        return for_contenders(model, learned.first) if learned.is_sampled else model


def _lead(candidates: Candidates, ratios: np.ndarray) -> np.ndarray:
    """Each log ratio less the best of the spectrum's other peptides (I = L), or less zero, a random match's at best."""
    spectrum = np.unique(candidates.spectrum, return_inverse=True)[1]
    best = ratios[candidates.winners(ratios)][spectrum]
    others = np.where(ratios == best, -np.inf, ratios)
    second = others[candidates.winners(others)][spectrum]
    return ratios - np.where(ratios == best, np.where(np.isfinite(second), second, np.minimum(best, 0)), best)


def _compress(ratios: np.ndarray) -> np.ndarray:
    """Linear where a match is in doubt, and logarithmic where it is far beyond doubt."""
    return np.arcsinh(ratios / 10)

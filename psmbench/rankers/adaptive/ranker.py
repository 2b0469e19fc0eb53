"""The ranker itself: learn the run's own models from its confident matches, then weigh their evidence."""

from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator

from psmbench.chemistry.tolerance import Tolerance
from psmbench.rankers.adaptive import peptide_traits
from psmbench.rankers.adaptive.heights import LearnedHeights
from psmbench.rankers.adaptive.likelihood import LOG_RATIOS, IonLikelihood
from psmbench.rankers.adaptive.retention import retention_feature
from psmbench.rankers.adaptive.run_evidence import RunEvidence
from psmbench.rankers.adaptive.weighing import fit_committee
from psmbench.rankers.core.base import Model, Ranker
from psmbench.rankers.core.candidates import Candidates
from psmbench.rankers.core.training import confident_targets
from psmbench.rankers.percolator import Percolator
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

# Below these many confident peptides a model would describe its examples rather than the run, so it is left out.
_PEPTIDES_FOR_IONS, _PEPTIDES_FOR_TRAITS = 25, 60


class Adaptive(Ranker):
    """Learns the run's own peak heights, fragment intensities, mass errors and retention, and ranks by them."""

    without: tuple[Evidence, ...] = ()  # for ablations
    fragment_tolerance: str | None = None  # judged from the spectra if not given
    train_fdr: float = Field(0.01, gt=0, le=1)

    spectra_use: ClassVar[Literal["never", "optional", "required"]] = "optional"

    @field_validator("fragment_tolerance")
    @classmethod
    def _readable_tolerance(cls, text: str | None) -> str | None:
        return text and str(Tolerance.parse(text))

    def prepare(self, candidates: Candidates, spectra: Spectra | None, seed: int) -> Candidates:
        return replace(candidates, prepared=RunEvidence.of(candidates, spectra, self.fragment_tolerance))

    def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
        first = Percolator(train_fdr=self.train_fdr).fit(train, is_decoy, seed)
        learned, details = learn_evidence(train, is_decoy, first.score(train), self.train_fdr, seed)
        return self.weigh(train, is_decoy, first, learned, details, seed)

    def weigh(
        self,
        train: Candidates,
        is_decoy: np.ndarray,
        first: Model,
        learned: dict[str, np.ndarray],
        details: dict[str, Any],
        seed: int,
    ) -> Model:
        """The final model, from the `first` one and the evidence that `learn_evidence` found."""
        kept = {name: values for name, values in learned.items() if name.partition(":")[0] not in self.without}

        def evidence_of(candidates: Candidates) -> dict[str, np.ndarray]:
            columns = {name: values[candidates.rows] for name, values in kept.items()}
            if ratios := [columns[name] for name in LOG_RATIOS if name in columns]:
                total = np.sum(ratios, axis=0)
                columns["log-ratio"] = _compress(total)
                if "margin" not in self.without:
                    columns["margin"] = _compress(_lead(candidates, total))
            return columns

        model = fit_committee(train, is_decoy, first, evidence_of, self.train_fdr, seed)
        return Model(model.score, {**model.details, **details})


def learn_evidence(
    train: Candidates, is_decoy: np.ndarray, scores: np.ndarray, fdr: float, seed: int
) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """Features for every PSM of the table, held-out ones too, from models of the training set's confident matches."""
    run: RunEvidence = train.prepared
    confident = train.rows[confident_targets(train, is_decoy, scores, fdr)]
    # One spectrum per peptide and charge, or the most abundant few would shape every model.
    examples = confident[~run.psms.iloc[confident].duplicated(["peptide", "charge"]).to_numpy()]
    features: dict[str, np.ndarray] = {}
    details: dict[str, Any] = {"examples": len(examples)}
    if len(examples) >= _PEPTIDES_FOR_TRAITS:
        features |= peptide_traits.precursor_error(run.psms, run.run, examples)
        wrong = _surely_wrong(train, scores)
        features |= peptide_traits.composition_features(run.composition, train.rows[wrong], is_decoy[wrong])
        features |= retention_feature(peptide_traits.retention_inputs(run.composition), run.time, run.run, examples)
    if run.ions is not None and len(examples) >= _PEPTIDES_FOR_IONS and run.ions.counts[examples].any():
        decoys = np.flatnonzero(is_decoy)
        rivals = decoys[np.argsort(-scores[decoys], kind="stable")[: len(examples)]]
        heights = LearnedHeights.fit(run.ions, examples, train.rows[rivals], seed)
        features["heights"] = heights.xcorr(run.ions)
        features |= IonLikelihood.fit(run.ions, examples, train.rows[decoys], seed).features(run.ions)
        details["peak_heights"] = heights.by_ion_type(run.ions, examples)
    return features, details


def _surely_wrong(train: Candidates, scores: np.ndarray) -> np.ndarray:
    """The lowest-scoring third of the PSMs, each sequence once."""
    lowest = np.argsort(scores, kind="stable")[: len(scores) // 3]
    return lowest[~train.info["sequence"].iloc[lowest].duplicated().to_numpy()]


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

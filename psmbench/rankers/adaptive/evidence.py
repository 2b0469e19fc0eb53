"""The models of a run that `adaptive` learns from its confident matches, and the features that they give."""

from collections.abc import Callable
from typing import Any

import numpy as np

from psmbench.rankers.adaptive import peptide_traits
from psmbench.rankers.adaptive.heights import LearnedHeights
from psmbench.rankers.adaptive.likelihood import IonLikelihood
from psmbench.rankers.adaptive.retention import retention_feature
from psmbench.rankers.adaptive.run_evidence import RunEvidence
from psmbench.rankers.core.candidates import Candidates
from psmbench.rankers.core.training import confident_targets
from psmbench.spectrum_features.ions.source import IonSource

Features = Callable[[np.ndarray], dict[str, np.ndarray]]  # of any rows of the table, held-out ones too

# Below these many confident peptides a model would describe its examples rather than the run, so it is left out.
_PEPTIDES_FOR_IONS, _PEPTIDES_FOR_TRAITS = 25, 60
_MOST_DECOYS = 16_000  # several times the ions that a network is shown


def learn_evidence(
    train: Candidates, is_decoy: np.ndarray, scores: np.ndarray, sample: int, fdr: float, seed: int
) -> tuple[Features, dict[str, Any]]:
    """Models of the training set's confident matches. Those of ions learn from its first `sample` rows."""
    run: RunEvidence = train.prepared
    confident = train.rows[confident_targets(train, is_decoy, scores, fdr)]
    examples = _distinct(run, confident)
    details: dict[str, Any] = {"examples": len(examples)}
    traits: list[Features] = []
    if len(examples) >= _PEPTIDES_FOR_TRAITS:
        wrong = _surely_wrong(train, scores)
        error = peptide_traits.precursor_error(run.psms, run.run, examples)
        retention = retention_feature(run.retention_inputs, run.time, run.run, examples)
        traits.append(lambda rows: {name: values[rows] for name, values in error.items()})
        if fair := peptide_traits.fair_columns(run.composition.iloc[train.rows[wrong]], is_decoy[wrong]):
            traits.append(lambda rows: peptide_traits.composition_features(run.composition.iloc[rows], fair))
        traits.append(lambda rows: {name: values[rows] for name, values in retention.items()})
    examples = _distinct(run, confident[confident <= train.rows[sample - 1]])
    if run.ions is not None and len(examples) >= _PEPTIDES_FOR_IONS:
        decoys = np.flatnonzero(is_decoy[:sample])
        rivals = decoys[np.argsort(-scores[decoys], kind="stable")[: len(examples)]]
        if learned := _learn_ions(run.ions, examples, train.rows[rivals], train.rows[decoys[:_MOST_DECOYS]], seed):
            traits.append(learned[0])
            details["peak_heights"] = learned[1]
    return lambda rows: {name: values for trait in traits for name, values in trait(rows).items()}, details


def _learn_ions(
    source: IonSource, examples: np.ndarray, rivals: np.ndarray, decoys: np.ndarray, seed: int
) -> tuple[Features, dict[str, float]] | None:
    """The features of the spectrum, and the peak heights by ion type. Nothing, if the examples have no ions."""
    ions = source.of(np.concatenate([examples, rivals, decoys]))
    examples, rivals, decoys = np.split(np.arange(len(ions.counts)), np.cumsum([len(examples), len(rivals)]))
    if not ions.counts[examples].any():
        return None
    heights = LearnedHeights.fit(ions, examples, rivals, seed)
    likelihood = IonLikelihood.fit(ions, examples, decoys, seed)

    def features(rows: np.ndarray) -> dict[str, np.ndarray]:
        parts = source.map(lambda some: {"heights": heights.xcorr(some)} | likelihood.features(some), rows)
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    return features, heights.by_ion_type(ions, examples)


def _distinct(run: RunEvidence, rows: np.ndarray) -> np.ndarray:
    """One spectrum per peptide and charge, or the most abundant few would shape every model."""
    return rows[~run.psms[["peptide", "charge"]].iloc[rows].duplicated().to_numpy()]


def _surely_wrong(train: Candidates, scores: np.ndarray) -> np.ndarray:
    """The lowest-scoring third of the PSMs, each sequence once."""
    lowest = np.argsort(scores, kind="stable")[: len(scores) // 3]
    return lowest[~train.prepared.psms["sequence"].iloc[train.rows[lowest]].duplicated().to_numpy()]

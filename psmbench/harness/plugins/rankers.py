"""Rankers written as a function, a JAX score function or a scikit-learn estimator."""

from collections.abc import Callable
from copy import deepcopy
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from psmbench.harness.plugins.functions import PlainFunction, with_parameters
from psmbench.rankers.core.base import Model, Ranker
from psmbench.rankers.core.candidates import Candidates
from psmbench.rankers.core.training import Scaler, confident_targets, require_progress, starting_scores
from psmbench.support.errors import InputError, unknown_name
from psmbench.support.settings import Method


def ranker_class(found: Any, source: str) -> type[Method]:
    """The ranker that an estimator or a function stands for. A function's argument names say which form it has."""
    if hasattr(found, "fit"):
        return _from_estimator(found() if isinstance(found, type) else found, source)
    plain = PlainFunction(found, source)
    if plain.inputs[:1] in (["weights"], ["params"]):
        if plain.inputs[1:] in (["ions"], ["ions", "features"], ["features", "ions"]):
            return _from_ion_score(plain)
        if len(plain.inputs) == 2:
            return _from_jax_score(plain)
    if "ions" in plain.inputs:
        raise InputError(
            f"{source} takes 'ions', so its arguments must be (weights, ions) or (weights, ions, features)"
        )
    plain.require_inputs_among(("features", "is_decoy", "seed"))
    return _from_training(plain) if "is_decoy" in plain.inputs else _from_formula(plain)


class _Features(pd.DataFrame):
    """A table of features, in which a misspelt name says which was meant."""

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str) and key not in self.columns:
            raise unknown_name("feature", key, self.columns)
        return super().__getitem__(key)


def _features(candidates: Candidates) -> pd.DataFrame:
    return _Features(candidates.features, columns=list(candidates.names), copy=True)


def _from_formula(plain: PlainFunction) -> type[Method]:
    """`function(features) -> scores`, which sees no label."""

    class Formula(Ranker):
        learns: ClassVar[bool] = False

        def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
            return Model(lambda candidates: plain(self, features=_features(candidates), seed=seed))

    return plain.method_class(Formula)


def _from_training(plain: PlainFunction) -> type[Method]:
    """`function(features, is_decoy) -> (features -> scores)`."""

    class Trained(Ranker):
        def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
            score = plain(self, features=_features(train), is_decoy=is_decoy.copy(), seed=seed)
            if not callable(score):
                raise InputError(f"{plain.source} sees labels, so it must return a function that scores other features")
            return Model(lambda candidates: score(_features(candidates)))

    return plain.method_class(Trained)


def _from_jax_score(plain: PlainFunction) -> type[Method]:
    """`function(weights, features) -> scores`. `function.init(key, n_features)` gives other starting weights."""
    import jax

    from psmbench.rankers.core.descent import DescendingRanker, Descent, require_one_score_each
    from psmbench.rankers.core.pairwise import PairwiseTrainer, apply_score

    bound: dict[str, Callable[..., Any]] = {}  # JAX compiles once for each function object

    class JaxScore(DescendingRanker):
        def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
            score = bound.setdefault(repr(plain.parameters(self)), partial(plain.function, **plain.parameters(self)))
            key, count = jax.random.key(seed), len(train.names)
            init = getattr(plain.function, "init", None)
            start = init(key, count) if init else 0.01 * jax.random.normal(key, (count,))
            scaler = Scaler.fit(train.features)
            require_one_score_each(score, start, scaled := scaler(train.features), plain.source)
            trainer = PairwiseTrainer(score, train, scaled, is_decoy, seed, broad=True)
            step = partial(trainer.descend, fdr=self.train_fdr, rate=self.learning_rate, decay=self.weight_decay)
            weights, _ = self._trained(Descent(step, trainer.scores), start, train, is_decoy)
            return Model(lambda candidates: apply_score(score, weights, scaler(candidates.features)))

    return plain.method_class(JaxScore)


def _from_ion_score(plain: PlainFunction) -> type[Method]:
    """`function(weights, ions)`, perhaps with `features`. `function.init(key)` may also take `n_features`."""
    from psmbench.rankers.ion_score import IonScore, Score

    bound: dict[str, Score] = {}

    class FromFunction(IonScore):
        def _function(self) -> Score:
            def score(weights: Any, inputs: Any) -> Any:
                return plain(self, weights=weights, params=weights, ions=inputs[0], features=inputs[1])

            return bound.setdefault(repr(plain.parameters(self)), score)

        def _start(self, key: Any, features: int) -> Any:
            if (init := getattr(plain.function, "init", None)) is None:
                return None
            return init(*(key, features)[: len(PlainFunction(init, f"`init` of {plain.source}").inputs)])

    return plain.method_class(FromFunction)


def _from_estimator(estimator: Any, source: str) -> type[Method]:
    """A classifier, trained as Percolator trains its SVM: confident targets (1) against decoys (0), over rounds."""
    if not any(hasattr(estimator, name) for name in ("decision_function", "predict_proba", "predict")):
        raise InputError(f"{source} has `fit` but no decision_function, predict_proba or predict")
    own = estimator.get_params() if hasattr(estimator, "get_params") else {}
    seeded = [key for key, value in own.items() if key.endswith("random_state") and value is None]
    plain_values = (str, int, float, tuple, dict, type(None))
    defaults = {key: value for key, value in own.items() if isinstance(value, plain_values)}

    class Estimator(Ranker):
        rounds: int = Field(3, ge=1)
        train_fdr: float = Field(0.01, gt=0, le=1)

        def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
            scaler = Scaler.fit(train.features)
            scaled = scaler(train.features)
            scores = start = starting_scores(train, is_decoy)
            changes = dict.fromkeys(seeded, seed) | {
                key: getattr(self, key) for key in self.model_fields_set if key in tunable
            }
            for done in range(self.rounds):
                require_progress(train, is_decoy, start, scores, done, "try other parameters of the estimator")
                targets = confident_targets(train, is_decoy, scores, self.train_fdr)
                rows = np.union1d(targets, np.flatnonzero(is_decoy))
                fitted = deepcopy(estimator).set_params(**changes) if changes else deepcopy(estimator)
                fitted.fit(scaled[rows], (~is_decoy[rows]).astype(int))
                scores = _target_scores(fitted, scaled)
            return Model(lambda candidates: _target_scores(fitted, scaler(candidates.features)))

    tunable = {key: value for key, value in defaults.items() if key not in Estimator.model_fields}
    name = type(estimator).__name__
    return with_parameters(Estimator, name, f"{name}, retrained on its own confident targets.", tunable, source)


def _target_scores(estimator: Any, scaled: np.ndarray) -> np.ndarray:
    if hasattr(estimator, "decision_function"):
        return np.asarray(estimator.decision_function(scaled))
    if hasattr(estimator, "predict_proba"):
        return np.asarray(estimator.predict_proba(scaled))[:, 1]
    return np.asarray(estimator.predict(scaled))

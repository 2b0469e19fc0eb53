"""Trains a user's `score(weights, ions)` on the fragment ions of the PSMs."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Literal

import jax
import numpy as np
from pydantic import Field, field_validator

from psmbench.chemistry.tolerance import Tolerance
from psmbench.rankers.adaptive.sampling import shared_rows
from psmbench.rankers.core.base import Model
from psmbench.rankers.core.candidates import Candidates
from psmbench.rankers.core.crossfit import decoy_scale
from psmbench.rankers.core.descent import DescendingRanker, Descent, require_one_score_each
from psmbench.rankers.core.pairwise import Pairs, compiled_score, descend_on_pairs
from psmbench.rankers.core.training import Scaler, confident_targets, starting_scores
from psmbench.search.xcorr.ion_model import PRIMARY_HEIGHT
from psmbench.spectrum_features.ions.batch import Ions, padded
from psmbench.spectrum_features.ions.rows import IonRows
from psmbench.spectrum_features.ions.source import IonSource
from psmbench.spectrum_features.ions.xcorr import peak_heights
from psmbench.support.compute import pad_rows, padded_size
from psmbench.support.errors import InputError, TooLittleData
from psmbench.tables.psms import ION_TYPES
from psmbench.tables.spectra import Spectra

Inputs = tuple[Ions, Any]  # with `[psms, features]`, standardised
Score = Callable[[Any, Inputs], jax.Array]

_NARROWEST = 32  # ions
_PSMS_PER_CALL, _PSMS_AT_ONCE = 64, 8192
_ENOUGH_EXAMPLES = 1000
_MOST_REPORTED = 5000  # weights


class IonScore(DescendingRanker):
    """A subclass gives the function and its starting weights."""

    learning_rate: float = Field(0.02, gt=0)
    steps: int = Field(100, ge=1)  # in each round
    batch_size: int = Field(32, ge=1)  # targets in each step, and as many decoys
    fragment_tolerance: str | None = None  # judged from the spectra if not given

    scores_are_comparable: ClassVar[bool] = True  # scaled here, which spares scoring all of a large run in every fold
    spectra_use: ClassVar[Literal["never", "optional", "required"]] = "required"

    @field_validator("fragment_tolerance")
    @classmethod
    def _readable_tolerance(cls, text: str | None) -> str | None:
        return text and str(Tolerance.parse(text))

    def _function(self) -> Score:
        """The same object each time, so that JAX compiles it once."""
        raise NotImplementedError

    def _start(self, key: jax.Array, features: int) -> Any:
        """None stands for the search's peak heights."""
        raise NotImplementedError

    def prepare(self, candidates: Candidates, spectra: Spectra | None, seed: int) -> Candidates:
        assert spectra is not None
        ions = IonSource.of_psms(candidates.info, spectra, candidates.search, self.fragment_tolerance, as_searched=True)
        return replace(candidates, prepared=ions.keeping(shared_rows(candidates)))

    def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
        train, is_decoy = _sample(train, is_decoy)
        source: IonSource = train.prepared
        score, scaler, own = (
            self._function(),
            Scaler.fit(train.features),
            self._start(jax.random.key(seed), len(train.names)),
        )
        start = jax.tree.map(partial(np.asarray, dtype=np.float32), peak_heights(train.search) if own is None else own)
        units, pairs = _units(start), Pairs(train, is_decoy, seed, self.steps, self.batch_size, broad=True)

        def inputs(rows: np.ndarray, widen: int = 1) -> Inputs:
            ions = source.of(train.rows[rows])
            return padded(ions, widen * padded_size(int(ions.counts.max()), _NARROWEST)), scaler(train.features[rows])

        def step(weights: Any, ranking: np.ndarray) -> Any:
            drawn = np.stack(pairs.draw(ranking, self.train_fdr))
            places = np.arange(drawn.size, dtype=np.int32).reshape(drawn.shape)
            given = inputs(drawn.ravel()), *places
            return descend_on_pairs(score, weights, *given, self.learning_rate, self.weight_decay, (start, units))

        def scores(weights: Any, some: Candidates) -> np.ndarray:
            parts = np.array_split(np.arange(len(some)), len(some) // _PSMS_AT_ONCE + 1)
            return np.concatenate(
                [_scores(score, weights, source.of(some.rows[rows]), scaler(some.features[rows])) for rows in parts]
            )

        probe, name = np.arange(_PSMS_PER_CALL) % len(train), f"ranker '{type(self).__name__}'"
        require_one_score_each(score, start, inputs(probe), name)
        weights, fitted = self._trained(Descent(step, partial(scores, some=train)), start, train, is_decoy)
        narrow, wide = (compiled_score(score, weights, inputs(probe, widen)) for widen in (1, 2))
        if not np.allclose(narrow, wide, rtol=1e-3, atol=1e-3 * fitted.std()):
            raise InputError(f"the scores of {name} change with the padding; leave out what `ions.mask` marks as false")
        origin, unit = decoy_scale(train, is_decoy, fitted)
        return Model(lambda some: (scores(weights, some) - origin) / unit, _details(weights, are_heights=own is None))


def _sample(train: Candidates, is_decoy: np.ndarray) -> tuple[Candidates, np.ndarray]:
    """Of a large run, the spectra whose ions are kept, unless few of those are identified."""
    sample, labels = train.take(np.arange(size := shared_rows(train))), is_decoy[:size]
    try:
        is_enough = 0 < size < len(train) and (
            len(confident_targets(sample, labels, starting_scores(sample, labels))) >= _ENOUGH_EXAMPLES
        )
    except TooLittleData:
        is_enough = False
    return (sample, labels) if is_enough else (train, is_decoy)


def _scores(score: Score, weights: Any, ions: IonRows, features: np.ndarray) -> np.ndarray:
    """PSMs with about as many ions go together, so that little of a batch is padding."""
    order, parts = np.argsort(ions.counts, kind="stable"), []
    for start in range(0, len(order), _PSMS_PER_CALL):
        rows = order[start : start + _PSMS_PER_CALL]
        batch = padded(ions.take(rows), padded_size(int(ions.counts[rows[-1]]), _NARROWEST), _PSMS_PER_CALL)
        parts.append(compiled_score(score, weights, (batch, pad_rows(features[rows], _PSMS_PER_CALL))))
    return np.concatenate(parts, dtype=np.float64)[np.argsort(order)]


def _units(start: Any) -> Any:
    """What one unit of change is for each array of weights, so that heights of 50 learn as fast as weights of 1."""

    def is_heights(node: Any) -> bool:
        return isinstance(node, Mapping) and {"b", "y"} <= set(node) <= set(ION_TYPES)

    def unit(node: Any) -> Any:
        largest = max(np.abs(leaf).max(initial=1) for leaf in jax.tree.leaves(node))
        return jax.tree.map(lambda _: np.float32(largest), node)

    return jax.tree.map(unit, start, is_leaf=is_heights)


def _details(weights: Any, *, are_heights: bool) -> dict[str, Any]:
    leaves = {
        jax.tree_util.keystr(path, simple=True, separator="."): np.asarray(leaf)
        for path, leaf in jax.tree.leaves_with_path(weights)
    }
    details: dict[str, Any] = {}
    if sum(leaf.size for leaf in leaves.values()) <= _MOST_REPORTED:
        details["trained"] = {name or "weights": leaf.tolist() for name, leaf in leaves.items()}
    if are_heights and (tallest := float(weights[:2].max())) > 0:
        scaled = (round(PRIMARY_HEIGHT * height / tallest, 1) for height in weights.tolist())
        details["peak_heights"] = dict(zip(ION_TYPES, scaled, strict=True))
    return details

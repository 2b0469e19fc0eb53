"""Gives any ranker the five feature families of Frank 2009, learned afresh inside each training fold."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import field_validator

from psmbench.chemistry.tolerance import Tolerance
from psmbench.rankers.core.base import Model, Ranker
from psmbench.rankers.core.candidates import Candidates
from psmbench.rankers.core.training import confident_targets, starting_scores
from psmbench.rankers.percolator import Percolator
from psmbench.rankers.qranker import QRanker
from psmbench.spectrum_features.families import FAMILIES, Family, FragmentModel, fixed_features
from psmbench.spectrum_features.foreign_psms import complete_peptides, precursor_charges
from psmbench.spectrum_features.matches import Matches, Peptides, spectrum_rows
from psmbench.spectrum_features.peak_index import PeakIndex, guess_tolerance
from psmbench.support.hashing import derive_seed, hash_rows
from psmbench.tables.psms import merge_isoleucine
from psmbench.tables.spectra import Spectra

_CHUNK = 2048  # PSMs matched at a time, which keeps the work in the processor's cache
_MOST_EXAMPLES = 2000


@dataclass(frozen=True, eq=False)
class _Matched:
    """Every PSM laid against its spectrum, in chunks of like length."""

    peaks: PeakIndex
    peptides: Peptides
    half: np.ndarray  # 0 or 1, from the hash of each PSM's sequence
    chunks: list[tuple[int, Matches]]  # each of one half
    place: np.ndarray  # of each PSM among the chunks, end to end
    inner: Any  # what the ranker underneath prepared

    def learn(self, rows: np.ndarray, without_half: int, seed: int) -> FragmentModel:
        others = rows[self.half[rows] != without_half]
        return FragmentModel.fit(Matches(self.peaks, self.peptides.take(others if len(others) else rows)), seed=seed)

    def in_order(self, parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
        return {name: np.concatenate([part[name] for part in parts], dtype="f4")[self.place] for name in parts[0]}


class SpectrumFamilies(Ranker):
    """List it first: `class Mine(SpectrumFamilies, MyRanker)`. Without spectra it adds nothing."""

    families: tuple[Family, ...] = FAMILIES
    fragment_tolerance: str | None = None  # judged from the spectra if not given

    spectra_use: ClassVar[Literal["never", "optional", "required"]] = "optional"

    @field_validator("fragment_tolerance")
    @classmethod
    def _readable_tolerance(cls, text: str | None) -> str | None:
        return text if text and Tolerance.parse(text) else None

    def prepare(self, candidates: Candidates, spectra: Spectra | None, seed: int) -> Candidates:
        candidates = super().prepare(candidates, spectra, seed)
        if spectra is None or not self.families:
            return candidates
        info = candidates.info
        spectrum, used = pd.factorize(spectrum_rows(info, spectra))  # in the candidates' order, not the files'
        spectra = spectra.take(used)
        tolerance = Tolerance.parse(self.fragment_tolerance) if self.fragment_tolerance else guess_tolerance(spectra)
        peaks = PeakIndex(spectra, tolerance)
        peptides = Peptides.parse(complete_peptides(info), spectrum, precursor_charges(info, spectra, spectrum))
        half = (hash_rows(merge_isoleucine(info["sequence"]), seed=derive_seed(seed, "halves")) & 1).astype(np.int64)
        order = np.lexsort((spectrum, peptides.length, half))
        chunks = [
            (side, Matches(peaks, peptides.take(rows[start : start + _CHUNK])))
            for side, rows in enumerate(np.split(order, [(half == 0).sum()]))
            for start in range(0, len(rows), _CHUNK)
        ]
        matched = _Matched(peaks, peptides, half, chunks, np.argsort(order), candidates.prepared)
        features = matched.in_order([fixed_features(chunk, self.families) for _, chunk in chunks])
        return replace(candidates.with_features(features), prepared=matched)

    def fit(self, train: Candidates, is_decoy: np.ndarray, seed: int) -> Model:
        matched = train.prepared
        if not isinstance(matched, _Matched):
            return super().fit(train, is_decoy, seed)
        examples = confident_targets(train, is_decoy, starting_scores(train, is_decoy))
        peptide = hash_rows(merge_isoleucine(train.info["sequence"].iloc[examples]), seed=seed)
        rows = train.rows[examples[np.unique(peptide, return_index=True)[1][:_MOST_EXAMPLES]]]
        # A peptide is described by the models of the other half. Its own would flatter it, and the ranker would
        # learn to trust features that held-out PSMs cannot live up to.
        models = [matched.learn(rows, side, derive_seed(seed, side)) for side in (0, 1)]
        learned = matched.in_order([models[side].features(chunk, self.families) for side, chunk in matched.chunks])

        def widened(candidates: Candidates) -> Candidates:
            columns = {name: values[candidates.rows] for name, values in learned.items()}
            return replace(candidates.with_features(columns), prepared=matched.inner)

        model = super().fit(widened(train), is_decoy, seed)
        columns = model.columns
        return Model(
            lambda candidates: model.score(widened(candidates)),
            {**model.details, "fragment_tolerance": str(matched.peaks.tolerance)},
            (lambda candidates: columns(widened(candidates))) if columns else None,
        )


class PercolatorWithFamilies(SpectrumFamilies, Percolator):
    """Percolator's algorithm, with RankBoost's five families of spectrum features."""

    spectra_use: ClassVar[Literal["never", "optional", "required"]] = "required"


class QRankerWithFamilies(SpectrumFamilies, QRanker):
    """Q-ranker, with RankBoost's five families of spectrum features."""

    spectra_use: ClassVar[Literal["never", "optional", "required"]] = "required"

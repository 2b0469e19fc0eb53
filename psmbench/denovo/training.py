"""Training a de novo model on spectra whose peptides are known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from psmbench.chemistry.masses import PROTON
from psmbench.denovo.edges import neighbour_log_odds
from psmbench.denovo.model import DenovoModel, resolution_of
from psmbench.denovo.sequencer import PATH_SCORE_WEIGHT, Sequencer
from psmbench.denovo.settings import DenovoSettings
from psmbench.learners.boosting import Pairs, Stumps, bagged_rank_boost
from psmbench.spectrum_features.families import FragmentModel
from psmbench.spectrum_features.matches import Matches, Peptides, spectrum_rows, spells
from psmbench.spectrum_features.peak_index import PeakIndex
from psmbench.support.errors import InputError
from psmbench.support.hashing import derive_seed, hash_rows
from psmbench.support.progress import progress
from psmbench.support.ragged import offsets_of
from psmbench.tables.spectra import MAX_CHARGE, Spectra, charge_bits

MIN_PEPTIDES = 100
_SPECTRA_PER_PEPTIDE = 2  # at each charge, so that abundant peptides do not drown the rest
_TRAINING_PATHS = 200
_NEGATIVES = 20  # per spectrum
_ROUNDS = 1200
_FEWEST_LISTS = 30


@dataclass(frozen=True, eq=False)
class Examples:
    """Spectra from one source, each with its peptide."""

    name: str
    spectra: Spectra
    peptides: np.ndarray  # ProForma
    charges: np.ndarray
    settings: DenovoSettings
    weight: float = 1.0  # of each spectrum, against those of other sources

    @classmethod
    def of(cls, name: str, spectra: Spectra, psms: pd.DataFrame, settings: DenovoSettings) -> Self:
        """From a table of `run scan charge peptide`. A charge that is not known is worked out from the masses."""
        spectra, peptides = spectra.take(spectrum_rows(psms, spectra)), psms["peptide"].to_numpy(dtype=object)
        charges = psms["charge"].to_numpy(dtype=np.int64)
        implied = Peptides.parse(peptides.tolist(), charges, charges).mass / (spectra.precursor_mz - PROTON)
        charges = np.where(charges > 0, charges, implied.round().clip(1, MAX_CHARGE).astype(np.int64))
        repeats = pd.DataFrame({"peptide": peptides, "charge": charges}).groupby(["peptide", "charge"]).cumcount()
        return cls(name, spectra, peptides, charges, settings).take(np.flatnonzero(repeats < _SPECTRA_PER_PEPTIDE))

    def __len__(self) -> int:
        return len(self.peptides)

    def take(self, rows: np.ndarray) -> Self:
        return replace(self, spectra=self.spectra.take(rows), peptides=self.peptides[rows], charges=self.charges[rows])


def train_model(sources: Sequence[Examples], *, reranked: int = 2000, seed: int = 0) -> DenovoModel:
    """Learn node scores, peak ranks and composition from every spectrum, then the reranker from `reranked` of them."""
    spectra = Spectra.concatenate([source.spectra for source in sources])
    texts, charges = (np.concatenate([getattr(source, name) for source in sources]) for name in ("peptides", "charges"))
    if len(set(texts)) < MIN_PEPTIDES:
        raise InputError(f"training needs spectra of {MIN_PEPTIDES} distinct peptides, and there are {len(set(texts))}")
    tolerance = sources[0].settings.for_spectra(spectra).tolerances[0]
    weights = np.repeat([source.weight for source in sources], [len(source) for source in sources])
    known = Matches(PeakIndex(spectra, tolerance), Peptides.parse(texts.tolist(), np.arange(len(texts)), charges))
    with progress("Learning how peptides break"):
        fragments = FragmentModel.fit(known, weights, seed=derive_seed(seed, "fragments"))
    counts = {source.name: len(source) for source in sources}
    no_rules = Stumps(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0))
    model = DenovoModel(resolution_of(tolerance), fragments, neighbour_log_odds(known.peptides), no_rules, (), counts)

    random = np.random.default_rng(derive_seed(seed, "pairs"))
    chosen = np.zeros(len(texts), dtype=bool)
    chosen[random.choice(len(texts), min(reranked, len(texts)), replace=False, p=weights / weights.sum())] = True
    lists = []
    with progress("Sequencing the training spectra", chosen.sum()) as advance:
        for source, picked in zip(sources, np.split(chosen, np.cumsum([len(s) for s in sources])), strict=False):
            source = source.take(np.flatnonzero(picked))
            settings = source.settings.replace(paths=_TRAINING_PATHS, fragment_tolerance=str(tolerance))
            bits = np.array([charge_bits([charge]) for charge in source.charges.tolist()], dtype=np.uint64)
            sequencer = Sequencer(replace(source.spectra, charges=bits), settings, model)
            truth = Peptides.parse(source.peptides.tolist(), np.arange(len(source)), source.charges)
            for spectrum, text in enumerate(source.peptides):
                if features := _sampled_list(sequencer, truth, spectrum, random):
                    lists.append((text, features))
                advance(1)
    return _with_reranker(model, lists, seed)


def _sampled_list(
    sequencer: Sequencer, truth: Peptides, spectrum: int, random: np.random.Generator
) -> dict[str, np.ndarray] | None:
    """The features of the right path and then of some wrong ones; None if no path is right."""
    charge, paths = sequencer.paths(spectrum)
    is_right = spells(sequencer.edges.letter[paths.codes], truth.letters[spectrum])
    if is_right.all() or not is_right.any():
        return None
    wrong = np.flatnonzero(~is_right)
    odds = 1 / np.arange(1, len(wrong) + 1) ** 1.5  # most mistakes are made among the first few
    negatives = random.choice(wrong, min(_NEGATIVES, len(wrong)), replace=False, p=odds / odds.sum())
    features = sequencer.features(spectrum, charge, paths, np.array([0, np.argmax(is_right), *negatives]))
    return {name: values[1:] for name, values in features.items()}


def _with_reranker(model: DenovoModel, lists: list[tuple[str, dict[str, np.ndarray]]], seed: int) -> DenovoModel:
    if len(lists) < _FEWEST_LISTS:
        raise InputError(
            f"only {len(lists)} training spectra have their peptide among their best paths, and {_FEWEST_LISTS} are "
            "needed; check the modifications and tolerances"
        )
    texts, features = zip(*lists, strict=True)
    names = tuple(features[0])
    matrix = np.column_stack([np.concatenate([part[name] for part in features]) for name in names])
    sizes = np.array([len(part[names[0]]) for part in features])
    right = np.repeat(offsets_of(sizes)[:-1], sizes)
    wrong = np.flatnonzero(right != np.arange(len(right)))
    third = np.repeat(hash_rows(np.array(texts, dtype=object), seed=seed) % np.uint64(3), sizes)
    start = PATH_SCORE_WEIGHT * matrix[:, names.index("path_score")]
    with progress("Boosting"):
        rules = bagged_rank_boost(matrix, Pairs(right[wrong], wrong), third, bags=3, rounds=_ROUNDS, start=start)
    return replace(model, reranker=rules, feature_names=names)

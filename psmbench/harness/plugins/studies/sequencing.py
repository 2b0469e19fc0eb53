"""De novo sequencing and tags, on spectra whose peptides are known."""

import time
from threading import Lock
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from psmbench.confidence.assign import accepted
from psmbench.datasets.catalogue import load_manifest
from psmbench.datasets.dataset import Dataset, open_dataset
from psmbench.datasets.knowledge import read_truth
from psmbench.denovo.held_out import is_held_out
from psmbench.denovo.sequencer import Sequencer
from psmbench.denovo.settings import DenovoSettings
from psmbench.denovo.tags import TagFilter, parse_mixture, tags_of
from psmbench.evaluation.sequencing import sequencing_outcomes
from psmbench.harness.plugins.studies.base import Study
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.rankers.percolator import Percolator
from psmbench.search.engine import search
from psmbench.spectrum_features.matches import Peptides, spectrum_rows
from psmbench.support.errors import Unavailable
from psmbench.support.hashing import derive_seed
from psmbench.tables.spectra import Spectra

_SEARCHED_PER_KEPT = 16


class _OnKnownPeptides(Study):
    spectra: int = Field(1000, ge=1)  # at most; a larger dataset is sampled
    identified: bool = False  # where no peptides are known, take a database search's confident ones as right
    settings: dict[str, Any] = Field(default_factory=dict)  # of `DenovoSettings`, over those of the dataset's search

    @field_validator("settings")
    @classmethod
    def _valid_settings(cls, settings: dict[str, Any]) -> dict[str, Any]:
        DenovoSettings.parse(settings)
        return settings

    def known(self, dataset: Dataset, seed: int) -> tuple[Sequencer, Peptides, pd.DataFrame]:
        """A sequencer of the sampled spectra, their peptides, and the table `run scan charge sequence length`."""
        truth = read_truth(dataset) if dataset.spectra else None
        if truth is None and not (self.identified and dataset.spectra):
            raise Unavailable("needs spectra whose peptides are known, or `identified = true`")
        spectra = dataset.read_spectra()
        # Of a chimeric spectrum, the selected precursor comes first.
        frame = truth.frame.drop_duplicates(["run", "scan"]) if truth else self._identify(dataset, spectra, seed)
        frame = frame.iloc[np.sort(np.random.default_rng(seed).permutation(len(frame))[: self.spectra])]
        spectra = spectra.take(spectrum_rows(frame, spectra))
        peptides = Peptides.parse(frame["peptide"].tolist(), np.arange(len(frame)), frame["charge"].to_numpy())
        table = frame[["run", "scan", "charge", "sequence"]].reset_index(drop=True).assign(length=peptides.length)
        return Sequencer(spectra, DenovoSettings.like_search(dataset.search).replace(**self.settings)), peptides, table

    def _identify(self, dataset: Dataset, spectra: Spectra, seed: int) -> pd.DataFrame:
        """One confident match of each peptide that the shipped model has not trained on."""
        random = np.random.default_rng(derive_seed(seed, "searched"))
        sample = spectra.take(np.sort(random.permutation(len(spectra))[: _SEARCHED_PER_KEPT * self.spectra]))
        table = search(sample, dataset.read_proteome(), dataset.search, cache_index=True)
        psms = accepted(rescore_table(table, Percolator.parse({}), seed=seed).psms, dataset.manifest.read_at_q)
        psms = psms[is_held_out(psms["sequence"])]
        if psms.empty:
            raise Unavailable("the search identifies no peptide that was held out of training")
        return psms.iloc[random.permutation(len(psms))].drop_duplicates("sequence").sort_values(["run", "scan"])


class DenovoAccuracy(_OnKnownPeptides):
    """Where the right sequence ranks among each spectrum's de novo sequences, with and without reranking."""

    def run(self, dataset: Dataset, seed: int) -> dict[str, pd.DataFrame]:
        sequencer, peptides, table = self.known(dataset, seed)
        return {
            "sequences": table.join(sequencing_outcomes(sequencer, peptides)).assign(paths=sequencer.settings.paths)
        }


class TagFiltration(_OnKnownPeptides):
    """How many right peptides, and how many of a search's candidates, pass each mixture of tags."""

    mixtures: tuple[str, ...] = ("3:25", "4:25", "5:50", "6:100", "paper")
    proteins_of: str | None = None  # the dataset whose FASTA gives the candidates, if this one has none

    @field_validator("mixtures")
    @classmethod
    def _readable_mixtures(cls, mixtures: tuple[str, ...]) -> tuple[str, ...]:
        for mixture in mixtures:
            parse_mixture(mixture)
        return mixtures

    def run(self, dataset: Dataset, seed: int) -> dict[str, pd.DataFrame]:
        proteome = (open_dataset(load_manifest(self.proteins_of)) if self.proteins_of else dataset).read_proteome()
        sequencer, peptides, table = self.known(dataset, seed)

        def search_seconds(keep: "_CountingFilter | None") -> float:
            start = time.process_time()
            search(sequencer.spectra, proteome, dataset.search, keep=keep, cache_index=True)
            return time.process_time() - start

        search_seconds(None)  # builds the index and compiles the kernels, which no timing should include
        times = [("none", 0.0, search_seconds(None))]
        start = time.process_time()
        sequenced = list(sequencer)
        sequencing_seconds, outcomes = time.process_time() - start, []
        for text in self.mixtures:
            start, mixture = time.process_time(), parse_mixture(text)
            tags = [some for found in sequenced for some in tags_of(found, sequencer.edges, mixture)]
            keep = _CountingFilter(TagFilter(tags, len(table)), len(table))
            times.append((text, sequencing_seconds + time.process_time() - start, search_seconds(keep)))
            # A spectrum without tags passes everything, which is not to the tags' credit.
            has_tags = np.isin(peptides.spectrum, [some.spectrum for some in tags])
            covered = has_tags & keep.tags.passes(peptides.spectrum, peptides.masses)
            outcomes.append(table.assign(mixture=text, covered=covered, candidates=keep.seen, passed=keep.passed))
        timings = pd.DataFrame(times, columns=["mixture", "tag_seconds", "search_seconds"]).assign(spectra=len(table))
        return {"tags": pd.concat(outcomes, ignore_index=True), "tag_times": timings}


class _CountingFilter:
    def __init__(self, tags: TagFilter, spectra: int) -> None:
        self.tags, self._lock = tags, Lock()
        self.seen, self.passed = np.zeros((2, spectra), dtype=np.int64)

    def __call__(self, _spectra: Spectra, spectrum: np.ndarray, masses: np.ndarray) -> np.ndarray:
        passed = self.tags.passes(spectrum, masses)
        with self._lock:
            self.seen += np.bincount(spectrum, minlength=len(self.seen))
            self.passed += np.bincount(spectrum[passed], minlength=len(self.seen))
        return passed

"""One dataset searched against its annotated proteome, and against a simulated genome that encodes it."""

import time
from collections.abc import Iterator, Set
from functools import partial

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from psmbench.chemistry.genetic_code import reverse_complement, translate
from psmbench.confidence.assign import accepted
from psmbench.datasets.dataset import Dataset
from psmbench.datasets.knowledge import read_truth
from psmbench.datasets.simulator.genome import Genome, GenomeSettings, simulate_genome
from psmbench.datasets.simulator.origins import proteins_holding
from psmbench.denovo.filtering import CandidatesWithTags
from psmbench.denovo.settings import DenovoSettings
from psmbench.denovo.tags import parse_mixture
from psmbench.harness.plugins.studies.base import Study
from psmbench.rankers.best_feature import XCorrAlone
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.rankers.rankboost import RankBoost
from psmbench.search.engine import search
from psmbench.search.settings import SearchSettings
from psmbench.search.six_frame import search_six_frames
from psmbench.support.errors import Unavailable
from psmbench.support.hashing import derive_seed
from psmbench.tables.proteome import Proteome
from psmbench.tables.psms import PsmTable, merge_isoleucine
from psmbench.tables.spectra import Spectra


class SixFrameSearch(Study):
    """The peptides that are kept, lost and new when a six-frame translation replaces the proteome."""

    spectra: int = Field(4000, ge=1)  # at most; a larger dataset is sampled
    q: float | None = Field(None, gt=0, le=1)  # by default, the one that the dataset is read at
    genome: GenomeSettings = GenomeSettings.parse({})
    tags: str | None = "paper"  # None leaves out the searches that are filtered by tags

    @field_validator("tags")
    @classmethod
    def _readable_tags(cls, tags: str | None) -> str | None:
        return tags if tags and parse_mixture(tags) else None

    def run(self, dataset: Dataset, seed: int) -> dict[str, pd.DataFrame]:
        if not dataset.spectra:
            raise Unavailable("needs spectra")
        genome = simulate_genome(dataset.read_proteome(), self.genome, seed=derive_seed(seed, "genome"))
        spectra = dataset.read_spectra()
        spectra = spectra.take(np.sort(np.random.default_rng(seed).permutation(len(spectra))[: self.spectra]))
        truth, q = read_truth(dataset), self.q or dataset.manifest.read_at_q

        rows, sequences = [], {}
        for database, tagged, table, seconds in self._searches(spectra, genome, dataset.search):
            boosting, xcorr = RankBoost.parse({}), XCorrAlone.parse({})
            rankers = {"tags+rankboost": boosting} if tagged else {"xcorr": xcorr, "rankboost": boosting}
            for method, ranker in rankers.items():
                ranked = rescore_table(table, ranker, seed=seed, spectra=spectra)
                psms, peptides = accepted(ranked.psms, q), accepted(ranked.peptides, q)
                sequences[method, database] = set(merge_isoleucine(peptides["sequence"]))
                wrong = float((~truth.is_correct(psms)).sum()) if truth else np.nan
                counts = {"psms": len(psms), "wrong_psms": wrong, "peptides": len(sequences[method, database])}
                rows.append({"method": method, "database": database, **counts, "search_seconds": seconds})

        found = sorted(set().union(*sequences.values()))
        held = {"annotated": _held_by(genome.annotated, found), "translated": _held_by(_whole_frames(genome), found)}
        fates = [
            {"method": method, **peptide_fates(sequences[method, "proteome"], sequences[method, "genome"], **held)}
            for method in dict.fromkeys(method for method, _ in sequences)
        ]
        sizes = {"q": q, "spectra": len(spectra), "bases": sum(map(len, genome.contigs.values()))}
        return {"searches": pd.DataFrame(rows).assign(**sizes), "fates": pd.DataFrame(fates)}

    def _searches(
        self, spectra: Spectra, genome: Genome, settings: SearchSettings
    ) -> Iterator[tuple[str, bool, PsmTable, float]]:
        """Each search's database, whether tags filtered it, its PSMs and its CPU time, that of the tags included."""
        filters = (
            [CandidatesWithTags(DenovoSettings.like_search(settings), parse_mixture(self.tags))] if self.tags else []
        )
        for keep in (None, *filters):
            start = time.process_time()
            if keep:
                keep.filter_of(spectra)
            tagging = time.process_time() - start
            search_one = partial(search, spectra, keep=keep)
            for database in ("proteome", "genome"):
                start = time.process_time()
                if database == "genome":
                    table = search_six_frames(genome.contigs.items(), search_one, settings)
                else:
                    table = search_one(genome.annotated, settings)
                yield database, keep is not None, table, tagging + time.process_time() - start


def _whole_frames(genome: Genome) -> Proteome:
    strands = [strand for dna in genome.contigs.values() for strand in (dna, reverse_complement(dna))]
    frames = [translate(strand[frame:]) for strand in strands for frame in range(3)]
    return Proteome(tuple(map(str, range(len(frames)))), tuple(frames))


def _held_by(proteome: Proteome, sequences: list[str]) -> set[str]:
    return {sequence for sequence, proteins in proteins_holding(sequences, proteome).items() if proteins}


def peptide_fates(
    in_proteome: Set[str], in_genome: Set[str], *, annotated: Set[str], translated: Set[str]
) -> dict[str, int]:
    """Of the sequences that each search accepts. `annotated` and `translated` say which lie in each database."""
    lost, gained = in_proteome - in_genome, in_genome - in_proteome
    return {
        "kept": len(in_proteome & in_genome),
        "lost_spliced": len(lost - translated),  # an intron cuts it, so no reading frame holds it
        "lost_outscored": len(lost & translated),
        "new": len(gained - annotated),
        "regained": len(gained & annotated),
    }

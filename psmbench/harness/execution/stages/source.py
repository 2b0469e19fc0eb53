"""A dataset as a suite has it searched."""

from copy import deepcopy
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from psmbench.confidence.entrapment import Entrapped, add_entrapment
from psmbench.datasets.dataset import Dataset, read_database
from psmbench.datasets.protein_sets import joined, read_proteins
from psmbench.formats.psms import read_psms
from psmbench.formats.spectra import read_spectra
from psmbench.harness.results import stage_files
from psmbench.search.settings import SearchSettings
from psmbench.support.hashing import derive_seed, digest
from psmbench.tables.proteome import Proteome
from psmbench.tables.psms import PsmTable
from psmbench.tables.spectra import Spectra

# Jobs come dataset by dataset, so a worker that remembers the last one reads each about once.
_read_spectra = lru_cache(1)(read_spectra)
_read_psms = lru_cache(1)(read_psms)
_read_database = lru_cache(1)(read_database)
_read_search = lru_cache(1)(stage_files.read_psm_table)


@dataclass(frozen=True, eq=False)
class Source:
    dataset: Dataset
    settings: SearchSettings
    copies: int = 0  # of shuffled entrapment
    foreign: tuple[Dataset, ...] = ()
    contaminants: tuple[Dataset, ...] = ()

    @property
    def added_hash(self) -> str | None:
        """Of the files of the proteins that are added, if there are any."""
        files = [
            [sha256 for part in parts for sha256 in part.hashes.values()] for parts in (self.foreign, self.contaminants)
        ]
        chosen = [part.design_hash for part in self.foreign if part.manifest.design.entrapment]
        # Release 0.1.0 took one foreign file and recorded its plain hash, which its baselines must still match.
        if len(files[0]) == 1 and not (files[1] or chosen):
            return files[0][0]
        return digest(files, chosen) if any(files) else None

    def spectra(self, *, for_plugin: bool = False) -> Spectra | None:
        """A plug-in gets a copy, or peaks that it scaled in place would reach the worker's later jobs."""
        shared = _read_spectra(self.dataset.spectra, runs=self.dataset.runs) if self.dataset.spectra else None
        return deepcopy(shared) if for_plugin else shared

    def entrapped(self) -> Entrapped | None:
        if not (self.copies or self.foreign):
            return None
        own, foreign = self._database(), read_proteins(self.foreign, foreign=True) if self.foreign else None
        if self.contaminants:
            own = joined([own.targets(), read_proteins(self.contaminants)])
        seed = derive_seed(self.settings.decoy_seed, "entrapment")
        return add_entrapment(own, self.settings.protease, seed=seed, foreign=foreign, copies=self.copies or 1)

    def proteome(self) -> Proteome | None:
        """The database to search."""
        if entrapped := self.entrapped():
            return entrapped.proteome
        return self._database() if self.dataset.fasta else None

    def _database(self) -> Proteome:
        manifest = self.dataset.manifest
        return _read_database(self.dataset.fasta, manifest.decoy_tag, own_decoys=manifest.own_decoys)

    def psms(self, search: Path | None) -> PsmTable:
        """The output of a search stage, or else the dataset's own PSMs."""
        manifest = self.dataset.manifest
        stated = {"decoy_tag": manifest.decoy_tag, "decoys_per_target": manifest.decoys_per_target}
        table = _read_search(search) if search else _read_psms(self.dataset.psms, **stated)
        return replace(table, frame=table.frame.copy(deep=False), waive=manifest.waive)

"""A dataset as a suite has it searched."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from psmbench.confidence.entrapment import Entrapped, add_entrapment
from psmbench.datasets.dataset import Dataset, read_database
from psmbench.formats.fasta import read_fasta
from psmbench.formats.psms import read_psms
from psmbench.formats.spectra import read_spectra
from psmbench.harness.results import stage_files
from psmbench.search.settings import SearchSettings
from psmbench.support.hashing import derive_seed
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
    entrapment: Path | str | None = None  # a foreign FASTA, or "shuffled"

    def spectra(self) -> Spectra | None:
        return _read_spectra(self.dataset.spectra, runs=self.dataset.runs) if self.dataset.spectra else None

    def entrapped(self) -> Entrapped | None:
        if self.entrapment is None:
            return None
        foreign = read_fasta(self.entrapment) if isinstance(self.entrapment, Path) else None
        seed = derive_seed(self.settings.decoy_seed, "entrapment")
        return add_entrapment(self._database(), self.settings.protease, seed=seed, foreign=foreign)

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

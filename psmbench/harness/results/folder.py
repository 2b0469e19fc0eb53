"""Read a results folder. Nothing here reruns a method or needs a dataset at hand."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd

from psmbench.chemistry.enzymes import ENZYMES
from psmbench.confidence.entrapment import ENTRAPMENT_PREFIX, Entrapped
from psmbench.harness.results import stage_files
from psmbench.harness.results.generated import with_generated
from psmbench.harness.results.overview import overview_of_run
from psmbench.harness.results.records import FORMAT_VERSION, DatasetRecord, Draw, Job, RunRecord, SuiteRecord
from psmbench.harness.results.store import Store, read_json
from psmbench.support.display import Overview, Shown
from psmbench.support.errors import InputError, unknown_name
from psmbench.support.hashing import digest
from psmbench.tables.design import Design, ProteinSet, Truth
from psmbench.tables.proteome import Proteome
from psmbench.tables.psms import PsmTable
from psmbench.tables.spectra import Spectra

INDEX = "results.json"


@dataclass(frozen=True, eq=False, repr=False)
class Results(Shown):
    """The jobs of the last run in a results folder, and their tables. `Results.open(folder)` gives one.

    Attributes:
        folder: The results folder.
        record: The contents of its `results.json`.

    Example:
        >>> results = psmbench.Results.open("results")
        >>> job = results.done(method="xcorr")[0]
        >>> job.count("psm", 0.01) == len(psmbench.accepted(results.table(job, "psm"), 0.01))
        True
    """

    folder: Path
    record: RunRecord

    @classmethod
    def open(cls, folder: Path | str) -> Self:
        """Read the index of the results in `folder`."""
        path = Path(folder) / INDEX
        if not path.is_file():
            raise InputError(f"{folder} holds no results ({INDEX} is missing); make them with `psmbench run`")
        return cls(Path(folder), RunRecord.parse(read_json(path, FORMAT_VERSION), str(path)))

    @property
    def suite(self) -> SuiteRecord:
        """The suite that was run."""
        return self.record.suites[0]

    @property
    def suites(self) -> dict[str, SuiteRecord]:
        """That suite and those that it includes, by name."""
        return {suite.name: suite for suite in self.record.suites}

    @property
    def versions(self) -> Mapping[str, str]:
        """Of psmbench, Python and the numerical libraries, as the run had them."""
        return self.record.versions

    @cached_property
    def datasets(self) -> dict[str, DatasetRecord]:
        """By label, in the suite's order."""
        return {dataset.label: dataset for dataset in self.record.datasets}

    @property
    def jobs(self) -> tuple[Job, ...]:
        """Every job, whether it finished or not."""
        return self.record.jobs

    @property
    def failed(self) -> list[Job]:
        """The jobs that failed or did not finish. Skipped and stale ones are not among them."""
        return [job for job in self.jobs if job.status in ("failed", "unfinished")]

    @property
    def fingerprint(self) -> str:
        """Changes whenever anything in the results does."""
        return digest(self.record.model_dump(mode="json"))

    def done(self, dataset: str | None = None, method: str | None = None) -> list[Job]:
        """The finished jobs: all, or those of one dataset or method label."""
        jobs = [job for job in self.jobs if job.status == "done"]
        return [job for job in jobs if dataset in (None, job.dataset) and method in (None, job.method)]

    def part(self, suite: str) -> Self:
        """Only what one of the included suites asked for."""
        if suite not in self.suites:
            raise unknown_name("suite", suite, self.suites)
        jobs = tuple(job for job in self.jobs if suite in job.suites)
        datasets = tuple(self.datasets[label] for label in dict.fromkeys(job.dataset for job in jobs))
        changes = {"suites": (self.suites[suite],), "datasets": datasets, "jobs": jobs}
        return replace(self, record=self.record.model_copy(update=changes))

    def table(self, job: Job, name: str) -> pd.DataFrame | None:
        """A finished job's `psm`, `peptide` or `protein` table, or one of a study's. None if it has no such table.

        A protein method's `psm` and `peptide` tables are its ranker's, unless `job.levels` lists them.
        """
        if job.status != "done":
            return None
        if name in self._record(job.key).get("tables", ()):
            return stage_files.read_frame(self._store.folder(job.key) / f"{name}.parquet")
        ranked = (other for other in self.jobs if other.id == (job.dataset, job.ranker, job.seed))
        return next((self.table(other, name) for other in ranked), None)

    def details(self, job: Job) -> list[dict[str, Any]]:
        """What each fitted model says of itself; linear models give `weights` by feature."""
        return list(self._record(job.key).get("details", ())) if job.status == "done" else []

    def draw(self, job: Job) -> Draw:
        """The data that a job's seed saw."""
        return self.datasets[job.dataset].draws[job.seed]

    def design(self, job: Job) -> Design:
        """The dataset's design, with any entrapment proteins that the suite added."""
        return stage_files.read_design(self._knowledge(job))

    def truth(self, job: Job) -> Truth | None:
        """The peptides that really made each spectrum, where they are known."""
        return stage_files.read_truth(self._knowledge(job))

    def proteome(self, job: Job) -> Proteome | None:
        """The database that was searched, entrapment included."""
        return stage_files.read_proteome(self._knowledge(job))

    def entrapped(self, job: Job) -> Entrapped | None:
        """The entrapment database that the suite asked for, if it did."""
        added = self._record(self.draw(job).knowledge).get("entrapment")
        if not added or not (proteome := self.proteome(job)):
            return None
        names = frozenset(name for name in proteome.accessions if name.startswith(ENTRAPMENT_PREFIX))
        enzyme = ENZYMES.get((self.datasets[job.dataset].search or {}).get("enzyme", ""))
        return Entrapped(proteome, ProteinSet(names), added["ratio"], added["is_paired"], enzyme)

    def candidates(self, job: Job) -> PsmTable | None:
        """Every PSM of the search, with its own and any generated features. None where the dataset brought its PSMs."""
        if not (job.search and self._store.has(job.search)):
            return None
        generated = {label: self._store.folder(key) for label, key in job.generated.items() if self._store.has(key)}
        return with_generated(stage_files.read_psm_table(self._store.folder(job.search)), generated)

    def example_spectra(self, job: Job) -> Spectra | None:
        """The spectra of the search's best target matches, for plots."""
        return stage_files.read_spectra(self._store.folder(job.search)) if job.search else None

    def _overview(self) -> Overview:
        return overview_of_run(self.record, self.folder)

    @property
    def _store(self) -> Store:
        return Store(self.folder)

    def _record(self, key: str) -> dict[str, Any]:
        record = self._store.record(key)
        if record is None:
            raise InputError(f"{self._store.folder(key)} is missing or damaged; run the suite again to rebuild it")
        return record

    def _knowledge(self, job: Job) -> Path:
        self._record(self.draw(job).knowledge)
        return self._store.folder(self.draw(job).knowledge)

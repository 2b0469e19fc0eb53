"""What a comparison needs of a results folder, and of the dataset where the folder does not hold it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from psmbench.chemistry.tolerance import Tolerance
from psmbench.datasets.dataset import Dataset, open_dataset
from psmbench.evaluation.errors import Witness
from psmbench.harness.execution.stages.source import Source
from psmbench.harness.results.folder import Results
from psmbench.harness.results.generated import with_generated
from psmbench.harness.results.records import Job
from psmbench.harness.results.store import Store
from psmbench.harness.suites.psm_files import manifest_for
from psmbench.report.stored_match import searched_tolerance
from psmbench.spectrum_features.peak_index import guess_tolerance
from psmbench.support.errors import InputError, Unavailable, unknown_name
from psmbench.tables.spectra import Spectra


def paired_jobs(results: Results, method: str, against: str, dataset: str | None) -> dict[int, tuple[Job, Job]]:
    """By seed, the two methods' finished jobs on the one dataset that is meant."""
    if method == against:
        raise InputError(f"both methods are '{method}'; name two that differ")
    if dataset is not None and dataset not in results.datasets:
        raise unknown_name("dataset", dataset, results.datasets)
    done: dict[str, dict[tuple[str, int], Job]] = {}
    for label in (method, against):
        jobs = [job for job in results.jobs if job.method == label]
        if not jobs:
            raise unknown_name("method", label, {job.method for job in results.jobs})
        if not any("psm" in job.levels for job in jobs):
            raise InputError(f"'{label}' does not rank PSMs, so it has no spectra of its own to compare")
        jobs = [job for job in jobs if dataset in (None, job.dataset)]
        done[label] = {(job.dataset, job.seed): job for job in jobs if job.status == "done"}
        if not done[label]:
            why = f" ({jobs[0].status}: {jobs[0].reason})" if jobs else ""
            raise InputError(f"'{label}' has no finished job{f' on {dataset}' * bool(dataset)}{why}")
    shared = [key for key in done[method] if key in done[against]]
    labels = list(dict.fromkeys(label for label, _ in shared))
    if not labels:
        raise InputError(f"'{method}' and '{against}' have not finished on any one dataset with the same seed")
    if len(labels) > 1:
        raise InputError(f"both methods ran on {', '.join(labels)}; choose one with --dataset")
    return {key[1]: (done[method][key], done[against][key]) for key in shared}


@dataclass(frozen=True, eq=False)
class Stored:
    """One finished job."""

    results: Results
    job: Job

    @cached_property
    def winners(self) -> pd.DataFrame:
        table = self.results.table(self.job, "psm")
        assert table is not None
        return table

    @property
    def witness(self) -> Witness:
        design, results = self.results.design(self.job), self.results
        if results.datasets[self.job.dataset].timing_only:
            return Witness()
        return Witness(results.truth(self.job), design.entrapment, design.entrapment_ratio, results.entrapped(self.job))

    @cached_property
    def features(self) -> pd.DataFrame:
        """Of every candidate, at the index that `winners` has. Raises `Unavailable` if they cannot be had."""
        table = self.results.candidates(self.job)
        if table is None and self.job.search:
            raise Unavailable("the results no longer hold the search")
        if table is None:
            store = Store(self.results.folder)
            generated = {label: store.folder(key) for label, key in self.job.generated.items() if store.has(key)}
            table = with_generated(Source(self._dataset, self._dataset.search).psms(None), generated)
        peptides = table.frame["peptide"].reindex(self.winners.index)
        if not peptides.equals(self.winners["peptide"]):
            raise Unavailable("the dataset's PSMs are no longer read as they were for these results")
        return table.frame[table.features()]

    def spectra(self) -> tuple[Spectra, Tolerance]:
        """With the tolerance to draw them at. Raises `Unavailable` if they cannot be had."""
        if not self._dataset.spectra:
            raise Unavailable("the dataset has no spectra")
        spectra, search = self._dataset.read_spectra(), self.results.datasets[self.job.dataset].search
        return spectra, searched_tolerance(search) if search else guess_tolerance(spectra)

    @cached_property
    def _dataset(self) -> Dataset:
        draw = self.results.draw(self.job)
        try:
            manifest, _ = manifest_for(self.results.datasets[self.job.dataset].source, Path())
            dataset = open_dataset(manifest, seed=draw.simulation_seed)
        except InputError as error:
            raise Unavailable(str(error)) from None
        if sorted(dataset.hashes.values()) != sorted(draw.hashes.values()):
            raise Unavailable("the dataset's files have changed since the run")
        return dataset

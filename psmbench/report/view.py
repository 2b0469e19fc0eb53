"""What the sections read: a run's records and its stored evaluations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from psmbench.evaluation.measures.differences import COMPARISONS, COUNTS
from psmbench.evaluation.measures.equal_error import EQUAL_ERROR_GAINS
from psmbench.harness.results.evaluation import Evaluation
from psmbench.harness.results.folder import Results
from psmbench.harness.results.records import CONTROLS, CURVE_Q, DatasetRecord, Job
from psmbench.report.choice import SpectrumChoice
from psmbench.report.layout.choices import Layout, Selection, matching
from psmbench.report.layout.naming import Names
from psmbench.report.style import Panel, method_styles
from psmbench.support.errors import InputError, unknown_name

NOUNS = {"psm": "PSMs", "peptide": "peptides", "protein": "protein groups"}


@dataclass(frozen=True, eq=False)
class View:
    """Datasets and methods go by their labels, in the suite's order, unless a layout names or orders them.

    Single numbers are means over seeds.
    """

    results: Results
    evaluation: Evaluation
    spectrum: SpectrumChoice | None = None
    baselines: Sequence[str] = ()  # the methods to measure gains from, best choice first
    names: Names = field(default_factory=Names)
    _unnamed: "View | None" = None
    _unselected: "View | None" = None
    _colours: dict[str, int] = field(default_factory=dict)  # shared with its selections

    @classmethod
    def of(
        cls,
        results: Results,
        evaluation: Evaluation,
        spectrum: SpectrumChoice | None = None,
        layout: Layout | None = None,
    ) -> Self:
        layout = layout or Layout()
        counting = {job.method for job in results.done() if job.levels}
        if layout.baseline is not None and layout.baseline not in counting:
            raise unknown_name("baseline", layout.baseline, counting)
        wanted = (layout.baseline, *(suite.evaluation.get("baseline") for suite in results.suites.values()))
        as_run, names = cls(results, evaluation, spectrum, list(filter(None, wanted))), Names.of(results, layout.names)
        if spectrum:
            dataset, method = spectrum.dataset, spectrum.method
            spectrum = replace(
                spectrum, dataset=dataset and names.dataset(dataset), method=method and names.method(method)
            )
        baselines = list(map(names.method, as_run.baselines))
        return cls(names.results(results), names.evaluation(evaluation), spectrum, baselines, names, as_run)

    @property
    def whole(self) -> "View":
        """Before any selection."""
        return self._unselected or self

    @property
    def as_run(self) -> "View":
        """Before any selection or renaming, for what must not depend on either."""
        return self._unnamed or self

    def part(self, suite: str) -> Self:
        """Only what one of the included suites asked for."""
        return replace(self, results=self.results.part(suite))

    def selected(self, selection: Selection) -> Self:
        """Only some methods and datasets, in the order given. Studies follow their datasets."""
        run = self.as_run.results
        labels = list(dict.fromkeys(job.method for job in run.jobs))
        methods = list(map(self.names.method, matching("method", selection.methods, labels)))
        datasets = list(map(self.names.dataset, matching("dataset", selection.datasets, list(run.datasets))))
        place = {method: number for number, method in enumerate(methods)}
        jobs = [job for job in self.results.jobs if job.method in place or not (job.levels or job.is_list)]
        jobs = [job for job in jobs if job.dataset in datasets]
        jobs.sort(key=lambda job: place.get(job.method, len(place)))
        if not any(job.status == "done" for job in jobs):
            raise InputError("none of the layout's methods has a result on its datasets")
        kept = tuple(self.datasets[label] for label in datasets)
        record = self.results.record.model_copy(update={"jobs": tuple(jobs), "datasets": kept})
        return replace(self, results=replace(self.results, record=record), _unselected=self)._with_colours()

    def _with_colours(self) -> Self:
        """Hands out its methods' colours now, so that the first selection gets the palette's first."""
        _ = self.styles
        return self

    @cached_property
    def styles(self) -> Mapping[str, Mapping[str, Any]]:
        jobs = [job for job in self.results.done() if job.levels or job.is_list]
        controls = dict.fromkeys(job.method for job in self.whole.results.done() if job.name in CONTROLS)
        return method_styles((job.method for job in jobs), controls, self._colours)

    @property
    def datasets(self) -> dict[str, DatasetRecord]:
        return self.results.datasets

    @cached_property
    def entries(self) -> dict[tuple[str, str], list[Job]]:
        """The finished jobs of each (dataset, method) that counts identifications."""
        entries: dict[tuple[str, str], list[Job]] = {}
        order = {label: place for place, label in enumerate(self.datasets)}
        for job in sorted(self.results.done(), key=lambda job: order[job.dataset]):
            if job.levels:
                entries.setdefault((job.dataset, job.method), []).append(job)
        return entries

    @cached_property
    def lists(self) -> list[tuple[str, str]]:
        """Each (dataset, method) that is a list of accepted peptides."""
        return list(dict.fromkeys((job.dataset, job.method) for job in self.results.done() if job.is_list))

    def job(self, dataset: str, method: str) -> Job:
        """The first seed's."""
        return self.entries[dataset, method][0]

    def methods(self, dataset: str, level: str) -> list[str]:
        return [
            method for (label, method), jobs in self.entries.items() if label == dataset and level in jobs[0].levels
        ]

    def find(self, dataset: str, name: str, **params: Any) -> str | None:
        """The label of the first method on a dataset with this registered name and these parameters."""
        for (label, method), (job, *_) in self.entries.items():
            if (label, job.name) == (dataset, name) and all(job.params.get(key) == params[key] for key in params):
                return method
        return None

    def table(self, name: str, **wanted: Any) -> pd.DataFrame:
        """The rows of an evaluation's table that belong to this view and have the `wanted` values."""
        table = self.evaluation.table(name)
        if table.empty:
            return table
        for column, value in wanted.items():
            table = table[table[column] == value]
        if self._unselected:
            orders = {"method": list(self.styles), "dataset": list(self.datasets)}
            for column in (column for column in orders if column in table):
                table = table.iloc[np.argsort(pd.Index(orders[column]).get_indexer(table[column]), kind="stable")]
        if "method" not in table:
            return table[table["dataset"].isin(self.datasets)]
        for pair in (["dataset", "method"], ["against_dataset", "against"]):
            if pair[0] in table:
                table = table[pd.MultiIndex.from_frame(table[pair]).isin([*self.entries, *self.lists])]
        return table

    def by_dataset(self, name: str, **wanted: Any) -> dict[str, pd.DataFrame]:
        """`table`, split by dataset. Searches with added entrapment are left out where a plain one is there."""
        table = self.table(name, **wanted)
        parts = dict(iter(table.groupby("dataset", sort=False))) if len(table) else {}
        plain = {self.datasets[label].source for label in parts if not self.datasets[label].entrapment}
        kept = (label for label, about in self.datasets.items() if not (about.entrapment and about.source in plain))
        return {label: parts[label] for label in kept if label in parts}

    def metric(self, dataset: str, method: str | None, name: str) -> float:
        """NaN if it was not measured."""
        return float(self._metrics.get((dataset, method, name), np.nan))

    def counts(self, dataset: str, method: str | None, level: str) -> np.ndarray:
        """Accepted at the dataset's `read_at_q`, for each seed."""
        return self._counts.get((dataset, method, level), np.array([np.nan]))

    def count(self, dataset: str, method: str | None, level: str) -> float:
        return float(self.counts(dataset, method, level).mean())

    def curve(self, dataset: str, method: str, level: str) -> pd.DataFrame:
        """`seed q accepted`."""
        jobs = self.entries[dataset, method]
        parts = (pd.DataFrame({"seed": job.seed, "q": CURVE_Q, "accepted": job.curves[level]}) for job in jobs)
        return pd.concat(parts, ignore_index=True)

    def audit(self, dataset: str, method: str, level: str) -> dict[str, Any] | None:
        return self.evaluation.audit(dataset, method, level)

    def is_invalid(self, dataset: str, method: str) -> bool:
        audits = (self.audit(dataset, method, level) for level in self.job(dataset, method).levels)
        return any(audit and audit["verdict"] == "invalid" for audit in audits)

    def contenders(self, dataset: str, level: str) -> list[str]:
        """Its methods but the controls and those that the audit rejects, best first."""
        methods = [method for method in self.methods(dataset, level) if self.job(dataset, method).name not in CONTROLS]
        sound = [method for method in methods if not self.is_invalid(dataset, method)]
        return sorted(sound, key=lambda method: -self.count(dataset, method, level))

    def waived(self, dataset: str, method: str) -> list[str]:
        """The premises of its counts that failed, and that the user waived."""
        return sorted({name for job in self.entries[dataset, method] for name in job.waived})

    def comparison(self, dataset: str, method: str | None, against: str | None, level: str) -> dict[str, Any] | None:
        """The `paired_difference` of one method over another on one dataset."""
        return self.whole._comparisons.get((dataset, method, dataset, against, level))

    def audited_comparison(self, dataset: str, method: str, against: str, level: str) -> dict[str, Any] | None:
        """The same, with both lists cut at equal audited error."""
        return self.whole._audited_comparisons.get((dataset, method, against, level))

    def baseline(self, dataset: str, level: str) -> str:
        """The method that gains are measured from: the chosen one if it ran, or else the first but the controls."""
        run = self.whole
        methods = sorted(run.methods(dataset, level), key=lambda method: run.job(dataset, method).name in CONTROLS)
        return next((method for method in self.baselines if method in methods), methods[0])

    def style(self, method: str, **changes: Any) -> dict[str, Any]:
        """The properties of a method's line, with its label."""
        return {**self.styles[method], **changes}

    def panel(self, dataset: str, detail: str = "") -> Panel:
        return Panel(f"{dataset}: {detail}" if detail else dataset, self.datasets[dataset].simulated)

    def panels(self, datasets: Sequence[str] | Mapping[str, Any]) -> list[Panel]:
        return [self.panel(dataset) for dataset in datasets]

    def marked(self, dataset: str) -> str:
        """A dataset's label for a table or a sentence."""
        return f"{dataset} (simulated)" if self.datasets[dataset].simulated else dataset

    @cached_property
    def _metrics(self) -> dict[Any, float]:
        table = self.table("metrics")
        return table.groupby(["dataset", "method", "name"])["value"].mean().to_dict() if len(table) else {}

    @cached_property
    def _counts(self) -> dict[Any, np.ndarray]:
        table = self.table(COUNTS)
        groups = table.groupby(["dataset", "method", "level"])["observed"] if len(table) else ()
        return {key: counts.to_numpy(dtype=np.float64) for key, counts in groups}

    @cached_property
    def _comparisons(self) -> dict[Any, dict[str, Any]]:
        key = ("dataset", "method", "against_dataset", "against", "level")
        return {tuple(row[name] for name in key): row for row in self.table(COMPARISONS).to_dict("records")}

    @cached_property
    def _audited_comparisons(self) -> dict[Any, dict[str, Any]]:
        key = ("dataset", "method", "against", "level")
        return {tuple(row[name] for name in key): row for row in self.table(EQUAL_ERROR_GAINS).to_dict("records")}

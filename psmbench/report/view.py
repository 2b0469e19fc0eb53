"""What the sections read: a run's records and its stored evaluations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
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
from psmbench.report.style import Panel, method_styles

NOUNS = {"psm": "PSMs", "peptide": "peptides", "protein": "protein groups"}


@dataclass(frozen=True, eq=False)
class View:
    """Datasets and methods go by their labels, in the suite's order. Single numbers are means over seeds."""

    results: Results
    evaluation: Evaluation
    styles: Mapping[str, Mapping[str, Any]]
    spectrum: SpectrumChoice | None = None

    @classmethod
    def of(cls, results: Results, evaluation: Evaluation, spectrum: SpectrumChoice | None = None) -> Self:
        jobs = [job for job in results.done() if job.levels or job.is_list]
        controls = dict.fromkeys(job.method for job in jobs if job.name in CONTROLS)
        return cls(results, evaluation, method_styles((job.method for job in jobs), controls), spectrum)

    def part(self, suite: str) -> Self:
        """Only what one of the included suites asked for."""
        return replace(self, results=self.results.part(suite))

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

    def waived(self, dataset: str, method: str) -> list[str]:
        """The premises of its counts that failed, and that the user waived."""
        return sorted({name for job in self.entries[dataset, method] for name in job.waived})

    def comparison(self, dataset: str, method: str | None, against: str | None, level: str) -> dict[str, Any] | None:
        """`difference low high percent call` of one method over another on one dataset."""
        return self._comparisons.get((dataset, method, dataset, against, level))

    def audited_comparison(self, dataset: str, method: str, against: str, level: str) -> dict[str, Any] | None:
        """The same, with both lists cut at equal audited error."""
        return self._audited_comparisons.get((dataset, method, against, level))

    def baseline(self, dataset: str, level: str) -> str:
        """The method that gains are measured from: the suite's choice if it ran, or else the first but the controls."""
        methods = sorted(self.methods(dataset, level), key=lambda method: self.job(dataset, method).name in CONTROLS)
        chosen = [suite.evaluation.get("baseline") for suite in self.results.suites.values()]
        return next((method for method in chosen if method in methods), methods[0])

    def style(self, method: str, **changes: Any) -> dict[str, Any]:
        """The properties of a method's line, with its label."""
        return {**self.styles[method], "label": method, **changes}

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

"""A run's records and evaluations under the names that an author chose. Nothing on the disk changes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from psmbench.harness.results.evaluation import Evaluation
from psmbench.harness.results.folder import Results
from psmbench.report.layout.choices import refuse_shared_names
from psmbench.support.errors import unknown_name

_METHOD_COLUMNS, _DATASET_COLUMNS = ("method", "against"), ("dataset", "against_dataset", "audited_on")


@dataclass(frozen=True)
class Names:
    """By label. Whatever is not listed keeps its label."""

    methods: Mapping[str, str] = field(default_factory=dict)
    datasets: Mapping[str, str] = field(default_factory=dict)
    sources: Mapping[str, str] = field(default_factory=dict)  # by a manifest's name, which its searches share

    @classmethod
    def of(cls, results: Results, wanted: Mapping[str, str]) -> Self:
        """A dataset's searches follow its name: `yeast` as `Yeast` makes `yeast/open` into `Yeast/open`."""
        methods = dict.fromkeys(job.method for job in results.jobs)
        sources = {dataset.name for dataset in results.datasets.values()}
        for label in wanted:
            if label not in (known := {*methods, *results.datasets, *sources}):
                raise unknown_name("label among the layout's names", label, known)
        datasets = {
            label: wanted[dataset.name] + label.removeprefix(dataset.name)
            for label, dataset in results.datasets.items()
            if dataset.name in wanted and label.startswith(dataset.name)
        }
        names = cls(
            {label: wanted[label] for label in methods if label in wanted},
            datasets | {label: wanted[label] for label in results.datasets if label in wanted},
            {name: wanted[name] for name in sorted(sources) if name in wanted},
        )
        refuse_shared_names("method", map(names.method, methods))
        refuse_shared_names("dataset", map(names.dataset, results.datasets))
        return names

    def method(self, label: str) -> str:
        return self.methods.get(label, label)

    def dataset(self, label: str) -> str:
        return self.datasets.get(label, label)

    def label_of(self, dataset: str) -> str:
        return next((label for label, name in self.datasets.items() if name == dataset), dataset)

    def results(self, results: Results) -> Results:
        jobs = tuple(
            job.model_copy(
                update={"dataset": self.dataset(job.dataset), "method": self.method(job.method)}
                | {"ranker": job.ranker and self.method(job.ranker)}
            )
            for job in results.jobs
        )
        datasets = tuple(
            each.model_copy(update={"label": self.dataset(label), "name": self.sources.get(each.name, each.name)})
            for label, each in results.datasets.items()
        )
        return replace(results, record=results.record.model_copy(update={"jobs": jobs, "datasets": datasets}))

    def evaluation(self, evaluation: Evaluation) -> Evaluation:
        if not (self.methods or self.datasets):
            return evaluation
        columns = dict.fromkeys(_METHOD_COLUMNS, self.method) | dict.fromkeys(_DATASET_COLUMNS, self.dataset)
        tables = {}
        for name in evaluation.index["tables"]:
            table = evaluation.table(name)
            tables[name] = table.assign(
                **{key: table[key].map(named) for key, named in columns.items() if key in table}
            )
        return Evaluation(evaluation.folder, evaluation.index, tables)

"""Which methods a suite runs on which datasets."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from psmbench.harness.plugins.registry import PROTEIN_METHOD, RANKER, STUDY
from psmbench.harness.suites.choices import DatasetChoice, MethodChoice, dataset_choices, errors_from, method_choices
from psmbench.harness.suites.suite import MethodEntry, ProteinEntry, Suite, with_included
from psmbench.support.errors import InputError, unknown_name


@dataclass(frozen=True, eq=False)
class Pairing:
    """A method on a dataset."""

    suite: Suite
    dataset: DatasetChoice
    choice: MethodChoice
    label: str
    ranker: "Pairing | None" = None  # whose PSMs a protein method gets

    @property
    def time_limit(self) -> float:
        return self.choice.entry.time_limit or self.suite.time_limit

    @property
    def files(self) -> list[Path]:
        """The user's files that describe it, as far as the suite shows them."""
        choices = filter(None, (self.choice, self.dataset.score, self.dataset.engine))
        described = (self.suite.folder / f"{self.suite.name}.toml", self.suite.folder / self.dataset.source)
        return [*described, *(file for choice in choices for file in choice.files)]


def pairings(suite: Suite) -> list[Pairing]:
    with errors_from(f"suite '{suite.name}'"):
        datasets = [choice for entry in suite.datasets for choice in dataset_choices(entry, suite.folder)]
        rankers = method_choices(suite.methods, RANKER, suite.folder)
        proteins = method_choices(suite.proteins, PROTEIN_METHOD, suite.folder)
        studies = method_choices(suite.studies, STUDY, suite.folder)
        methods = [*rankers, *proteins, *studies]
        _check_names("dataset", (name for choice in methods for name in choice.entry.datasets or ()), datasets)
        _check_names("method", (name for choice in datasets for name in choice.entry.methods or ()), methods)
        _check_names("method", (name for entry in suite.proteins for name in entry.ranker), rankers)
        _check_distinct("datasets", [dataset.label for dataset in datasets], "label or a variant")

        found = []
        for dataset in datasets:
            lists = dataset.manifest.accepted
            ranking = [Pairing(suite, dataset, choice, choice.label) for choice in _chosen(rankers, dataset)]
            inferring = [pair for choice in _chosen(proteins, dataset) for pair in _on(ranking, suite, dataset, choice)]
            studying = [Pairing(suite, dataset, choice, choice.label) for choice in _chosen(studies, dataset)]
            entries = [MethodEntry(name="accepted", label=name, params={"list": name}) for name in lists]
            listed = [Pairing(suite, dataset, one, one.label) for one in method_choices(entries, STUDY, suite.folder)]
            here = [*ranking, *inferring, *studying, *listed]
            if not (here or methods):
                raise InputError("the suite names no methods")
            if not here:
                raise InputError(f"no method runs on dataset '{dataset.label}'")
            _check_distinct(f"methods on dataset '{dataset.label}'", [pair.label for pair in here], "label")
            found += here
        return found


def check_baseline(suite: Suite, pairs: Sequence[Pairing]) -> None:
    """The method that gains are measured from must be one that the suite, or one that it includes, counts."""
    parts = with_included(suite)
    labels = {pair.label for pair in pairs if pair.suite.name in parts and pair.choice.spec.kind is not STUDY}
    if (name := suite.evaluation.get("baseline")) is not None and name not in labels:
        raise InputError(f"suite '{suite.name}': evaluation.baseline: {unknown_name('method label', name, labels)}")


def _chosen(choices: Sequence[MethodChoice], dataset: DatasetChoice) -> list[MethodChoice]:
    def allows(only: Sequence[str] | None, names: Iterable[str]) -> bool:
        return only is None or not set(only).isdisjoint(names)

    return [
        choice
        for choice in (() if dataset.manifest.has_only_lists else choices)
        if allows(choice.entry.datasets, dataset.names) and allows(dataset.entry.methods, choice.names)
    ]


def _on(ranking: list[Pairing], suite: Suite, dataset: DatasetChoice, choice: MethodChoice) -> Iterator[Pairing]:
    """A protein method on each ranker that it names."""
    assert isinstance(choice.entry, ProteinEntry)
    if choice.method.uses_features or dataset.manifest.ranked:
        yield Pairing(suite, dataset, choice, choice.label)
    elif choice.entry.ranker:
        named = [pair for pair in ranking if pair.choice.names & set(choice.entry.ranker)]
        for pair in named:
            label = choice.label if choice.entry.label and len(named) == 1 else f"{pair.label}+{choice.label}"
            yield Pairing(suite, dataset, choice, label, pair)
    elif ranking:
        yield Pairing(suite, dataset, choice, choice.label, ranking[0])
    else:
        raise InputError(f"protein method '{choice.label}' needs a ranker in `methods` on dataset '{dataset.label}'")


def _check_names(kind: str, names: Iterable[str], choices: Sequence[DatasetChoice | MethodChoice]) -> None:
    known = {name for choice in choices for name in choice.names}
    for name in names:
        if name not in known:
            raise unknown_name(kind, name, known)


def _check_distinct(kind: str, labels: list[str], remedy: str) -> None:
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"two {kind} are called '{label}'; give one a {remedy}")

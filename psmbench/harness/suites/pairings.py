"""Which methods a suite runs on which datasets."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from psmbench.harness.plugins.registry import PROTEIN_METHOD, RANKER, STUDY
from psmbench.harness.results.records import LEVELS
from psmbench.harness.suites.choices import DatasetChoice, MethodChoice, dataset_choices, errors_from, method_choices
from psmbench.harness.suites.feeding import Feed, feeds
from psmbench.harness.suites.suite import MethodEntry, ProteinEntry, RankingEntry, Suite, with_included
from psmbench.support.errors import InputError, unknown_name


@dataclass(frozen=True, eq=False)
class Pairing:
    """A method on a dataset."""

    suite: Suite
    dataset: DatasetChoice
    choice: MethodChoice
    ranker: "Pairing | None" = None  # whose PSMs a protein method gets
    generators: Feed = ()
    prefixed: bool = False  # whether its label starts with its ranker's or its generators'
    measures: tuple[MethodChoice, ...] = ()  # the user's own

    @property
    def id(self) -> tuple[str, str]:
        return self.dataset.label, self.label

    @property
    def levels(self) -> tuple[str, ...]:
        """Those at which its counts are its own."""
        if self.choice.spec.kind is PROTEIN_METHOD:
            return LEVELS if self.choice.method.uses_features else LEVELS[2:]
        return () if self.choice.spec.kind is STUDY else LEVELS[:2]

    @property
    def parts(self) -> tuple[MethodChoice, ...]:
        """The methods that its label names."""
        before = self.ranker.parts if self.ranker else self.generators
        return (*(before if self.prefixed else ()), self.choice)

    @property
    def label(self) -> str:
        return "+".join(part.label for part in self.parts)

    @property
    def family(self) -> str:
        """The label without its grid values."""
        return "+".join(part.family for part in self.parts)

    @property
    def names(self) -> set[str]:
        return {self.label, self.family}

    @property
    def varied(self) -> dict[str, Any]:
        """The values that grids chose. Those of a ranker or a generator have its name in front."""
        others = {f"{part.family}.{key}": value for part in self.parts[:-1] for key, value in part.varied.items()}
        return {**others, **self.choice.varied}

    @property
    def time_limit(self) -> float:
        return self.choice.entry.time_limit or self.suite.time_limit

    @property
    def files(self) -> list[Path]:
        """The user's files that describe it, as far as the suite shows them."""
        choices = filter(None, (self.choice, *self.generators, *self.measures, self.dataset.score, self.dataset.engine))
        described = (self.suite.folder / f"{self.suite.name}.toml", self.suite.folder / self.dataset.source)
        return [*described, *(file for choice in choices for file in choice.files)]


def pairings(suite: Suite) -> list[Pairing]:
    with errors_from(f"suite '{suite.name}'"):
        datasets = [choice for entry in suite.datasets for choice in dataset_choices(entry, suite.folder)]
        rankers = method_choices(suite.methods, RANKER, suite.folder)
        proteins = method_choices(suite.proteins, PROTEIN_METHOD, suite.folder)
        studies = method_choices(suite.studies, STUDY, suite.folder)
        generators, fed = feeds(suite, rankers)
        methods = [*generators, *rankers, *proteins, *studies]
        rankings = [_fed(suite, dataset, choice, feed) for dataset in datasets for choice, feed in fed]
        check_names("dataset", (name for choice in methods for name in choice.entry.datasets or ()), datasets)
        wanted = (name for choice in datasets for name in choice.entry.methods or ())
        check_names("method", wanted, [*rankings, *rankers, *proteins, *studies])
        check_names("method", (name for entry in suite.proteins for name in entry.ranker), rankings)
        _check_distinct("generators", [generator.label for generator in generators], "label")
        _check_distinct("datasets", [dataset.label for dataset in datasets], "label or a variant")

        found = []
        for dataset in datasets:
            lists = dataset.manifest.accepted
            ranking = [pair for pair in rankings if pair.dataset is dataset and _runs(pair)]
            inferring = [pair for choice in _chosen(proteins, dataset) for pair in _on(ranking, suite, dataset, choice)]
            studying = [Pairing(suite, dataset, choice) for choice in _chosen(studies, dataset)]
            entries = [MethodEntry(name="accepted", label=name, params={"list": name}) for name in lists]
            listed = [Pairing(suite, dataset, one) for one in method_choices(entries, STUDY, suite.folder)]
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


def _fed(suite: Suite, dataset: DatasetChoice, choice: MethodChoice, feed: Feed) -> Pairing:
    """A method that has both a label and generators of its own keeps that label, unless their grids call for more."""
    assert isinstance(choice.entry, RankingEntry)
    keeps_label = choice.entry.label and choice.entry.generators and not any(one.varied for one in feed)
    return Pairing(suite, dataset, choice, generators=feed, prefixed=not keeps_label)


def allows(only: Sequence[str] | None, names: Iterable[str]) -> bool:
    return only is None or not set(only).isdisjoint(names)


def _runs(pair: Pairing) -> bool:
    dataset = pair.dataset
    is_wanted = all(allows(part.entry.datasets, dataset.names) for part in (pair.choice, *pair.generators))
    is_allowed = allows(dataset.entry.methods, pair.names | pair.choice.names)
    return is_wanted and is_allowed and not dataset.manifest.has_only_lists


def _chosen(choices: Sequence[MethodChoice], dataset: DatasetChoice) -> list[MethodChoice]:
    return [
        choice
        for choice in (() if dataset.manifest.has_only_lists else choices)
        if allows(choice.entry.datasets, dataset.names) and allows(dataset.entry.methods, choice.names)
    ]


def _on(ranking: list[Pairing], suite: Suite, dataset: DatasetChoice, choice: MethodChoice) -> Iterator[Pairing]:
    """A protein method on each ranker that it names."""
    assert isinstance(choice.entry, ProteinEntry)
    if choice.method.uses_features or dataset.manifest.ranked:
        yield Pairing(suite, dataset, choice)
    elif choice.entry.ranker:
        named = [pair for pair in ranking if pair.names & set(choice.entry.ranker)]
        for pair in named:
            yield Pairing(suite, dataset, choice, pair, prefixed=not choice.entry.label or len(named) > 1)
    elif ranking:
        yield Pairing(suite, dataset, choice, ranking[0])
    else:
        raise InputError(f"protein method '{choice.label}' needs a ranker in `methods` on dataset '{dataset.label}'")


def check_names(kind: str, names: Iterable[str], choices: Sequence[DatasetChoice | MethodChoice | Pairing]) -> None:
    known = {name for choice in choices for name in choice.names}
    for name in names:
        if name not in known:
            raise unknown_name(kind, name, known)


def _check_distinct(kind: str, labels: list[str], remedy: str) -> None:
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"two {kind} are called '{label}'; give one a {remedy}")

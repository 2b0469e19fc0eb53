"""From a suite's pairings to its jobs, each with its record and its tasks."""

from collections import defaultdict
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from psmbench.datasets.dataset import Dataset, open_dataset, open_files
from psmbench.harness.execution.stages.source import Source
from psmbench.harness.execution.task_maker import TaskMaker, is_engine
from psmbench.harness.execution.tasks import Task
from psmbench.harness.plugins.registry import PROGRAM, PROTEIN_METHOD, RANKER, STUDY, summary_of
from psmbench.harness.results.records import DatasetRecord, Draw, GridPlace, Job, JobKind, MeasureRecord
from psmbench.harness.results.store import Store
from psmbench.harness.suites.choices import DatasetChoice, MethodChoice, as_json
from psmbench.harness.suites.pairings import Pairing
from psmbench.support.errors import InputError, Unavailable
from psmbench.support.hashing import digest

_KINDS: dict[Any, JobKind] = {RANKER: "ranker", PROGRAM: "program", PROTEIN_METHOD: "proteins", STUDY: "study"}
_DESCRIBED = ("name", "description", "organism", "instrument", "credit", "simulated", "timing_only", "read_at_q")


@dataclass(frozen=True, eq=False)
class PlannedJob:
    job: Job
    task: Task | None = None  # None if its status is settled from the start
    knowledge: Task | None = None
    measures: Mapping[str, Task] = field(default_factory=dict)  # by label
    earlier: Job | None = None  # the last run's record, if this run did not select it

    @property
    def tasks(self) -> list[Task]:
        return [task for task in (self.knowledge, self.task, *self.measures.values()) if task]


@dataclass(eq=False)
class Plan:
    """Jobs by id, and datasets and measures by label, in the suite's order."""

    store: Store
    search_pieces: int = 1
    jobs: dict[tuple[str, str, int], PlannedJob] = field(default_factory=dict)
    datasets: dict[str, DatasetRecord] = field(default_factory=dict)
    measures: dict[str, MeasureRecord] = field(default_factory=dict)
    _opened: dict[str, Dataset] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._make = TaskMaker(self.store, self.search_pieces)

    @classmethod
    def of(
        cls,
        store: Store,
        pairs: Sequence[Pairing],
        search_pieces: int,
        further: Mapping[str, range] | None = None,
        only: Container[tuple[str, str]] | None = None,
        earlier: Sequence[Job] = (),
    ) -> Self:
        """With each suite's seeds, and some `further` ones by dataset.

        With `only` some pairings, those of the `earlier` jobs that the suite still has are planned too, to be kept.
        """
        plan = cls(store, search_pieces)
        seeds: dict[tuple[str, str], set[int]] = defaultdict(set)
        kept: dict[tuple[str, str], dict[int, Job]] = defaultdict(dict)
        for pair in (pair for pair in pairs if only is None or pair.id in only):
            seeds[pair.id] |= {*pair.suite.seeds, *(further or {}).get(pair.dataset.label, ())}
        for job in (job for job in earlier if only is not None and job.seed not in seeds[job.id[:2]]):
            kept[job.id[:2]][job.seed] = job
        for pair in pairs:
            own = (*pair.suite.seeds, *(further or {}).get(pair.dataset.label, ()), *kept[pair.id])
            for seed in (seed for seed in dict.fromkeys(own) if seed in seeds[pair.id] or seed in kept[pair.id]):
                plan.add(pair, seed, kept[pair.id].get(seed))
        return plan

    @property
    def tasks(self) -> list[Task]:
        return [task for planned in self.jobs.values() for task in planned.tasks]

    def add(self, pair: Pairing, seed: int, earlier: Job | None = None) -> None:
        planned = self._planned(pair, seed)
        same = self.jobs.get(planned.job.id)
        if same and same.job.key != planned.job.key:
            raise InputError(
                f"suites '{same.job.suites[0]}' and '{pair.suite.name}' mean different things by method "
                f"'{pair.label}' on dataset '{pair.dataset.label}'; give one another label"
            )
        job = planned.job.model_copy(update={"suites": (*(same.job.suites if same else ()), pair.suite.name)})
        self.jobs[job.id] = replace(planned, job=job, earlier=earlier)
        self.measures |= {measure.label: _measure_record(measure) for measure in pair.measures}

    def _planned(self, pair: Pairing, seed: int) -> PlannedJob:
        choice = pair.choice
        job = Job(
            dataset=pair.dataset.label,
            method=pair.label,
            seed=seed,
            kind=_KINDS[choice.spec.kind],
            name=choice.entry.name,
            summary=summary_of(choice.method),
            params=_with_generators(choice.params, pair, lambda generator: generator.params),
            stated=_with_generators(as_json(choice.spec.params), pair, lambda generator: generator.spec.params),
            grid=_grid_place(pair),
            ranker=pair.ranker.label if pair.ranker else None,
            levels=pair.levels,
        )
        record = self._dataset_record(pair.dataset)
        try:
            source = self._source(pair.dataset, seed)
            task, search = self._make.of_method(pair, source, seed)
        except Unavailable as reason:
            return PlannedJob(job.model_copy(update={"status": "skipped", "reason": str(reason)}))
        knowledge = self._make.of_knowledge(pair, source)
        shared = record.draws[seed].search if seed in record.draws else None
        record.draws[seed] = Draw(
            simulation_seed=seed * pair.dataset.entry.simulate_per_seed,
            decoy_seed=source.settings.decoy_seed,
            hashes=dict(source.dataset.hashes),
            unpublished=source.dataset.unpublished,
            knowledge=knowledge.key,
            search=search.key if search and not is_engine(choice) else shared,
        )
        if not record.data_hash:
            self.datasets[record.label] = record.model_copy(update={"data_hash": self._data_hash(pair.dataset, source)})
        generated = {label: folder.name for label, folder in task.arguments.get("generated", {}).items()}
        keys = {"key": task.key, "search": search and search.key, "generated": generated}
        measures = {one.label: self._make.of_measure(pair, one, task, knowledge, seed) for one in pair.measures}
        return PlannedJob(job.model_copy(update=keys), task, knowledge, measures)

    def _dataset_record(self, choice: DatasetChoice) -> DatasetRecord:
        entry, manifest = choice.entry, choice.manifest
        entrapment = " and ".join(Path(name).name for name in entry.entrapment or ()) or None
        stated = {
            "search": choice.stated if choice.is_searched else None,
            "entrapment": entrapment,
            "engine": choice.engine and {"name": choice.engine.entry.name, **choice.engine.spec.params},
            "entrapment_copies": entry.entrapment_copies > 1 and entry.entrapment_copies,
            "contaminants": [Path(name).name for name in entry.contaminants],
            "precision": entry.precision,
            "decoys_per_seed": entry.draws_per_seed,
            "simulate_per_seed": entry.simulate_per_seed and manifest.simulation is not None,
        }
        record = DatasetRecord(
            label=choice.label,
            source=choice.source,
            variant=entry.variant or "",
            search=choice.settings.model_dump(mode="json") if choice.is_searched else None,
            engine=choice.engine.label if choice.engine else None,
            entrapment=entrapment,
            grid=_grid_place(choice),
            stated=as_json({key: value for key, value in stated.items() if value}),
            **{name: getattr(manifest, name) for name in _DESCRIBED},
        )
        earlier = self.datasets.setdefault(choice.label, record)
        if (earlier.source, earlier.stated) != (record.source, record.stated):
            raise InputError(f"two suites mean different things by dataset '{choice.label}'; give one another label")
        return earlier

    def _source(self, choice: DatasetChoice, seed: int) -> Source:
        simulation_seed = seed * choice.entry.simulate_per_seed if choice.manifest.simulation else 0
        name = f"{choice.source} {simulation_seed}"
        if name not in self._opened:
            self._opened[name] = open_dataset(choice.manifest, seed=simulation_seed)
        settings = choice.settings.replace(decoy_seed=seed) if choice.entry.draws_per_seed else choice.settings
        foreign, contaminants = (tuple(map(open_files, parts)) for parts in (choice.foreign, choice.contaminants))
        copies = choice.entry.entrapment_copies * choice.entry.is_shuffled
        return Source(self._opened[name], settings, copies, foreign, contaminants)

    @staticmethod
    def _data_hash(choice: DatasetChoice, source: Source) -> str:
        """The same for any seed, so that runs with other seeds can be compared."""
        data: Any = source.dataset.input_hash
        if choice.entry.simulate_per_seed and (simulation := choice.manifest.simulation):
            data = simulation.model_dump(mode="json", exclude_unset=True), open_files(choice.manifest).input_hash
        return digest(data, source.added_hash or False)[:16]


def _with_generators(
    params: dict[str, Any], pair: Pairing, theirs: Callable[[MethodChoice], Mapping[str, Any]]
) -> dict[str, Any]:
    """A job's generators count among its parameters, so that the gate, MLflow and the report all show them."""
    fed = {one.label: {"name": one.entry.name, **as_json(theirs(one))} for one in pair.generators}
    return {**params, "generators": fed} if fed else params


def _measure_record(choice: MethodChoice) -> MeasureRecord:
    about = choice.entry.model_dump(include={"name", "better", "tolerance"})
    return MeasureRecord(
        label=choice.label, summary=summary_of(choice.method), stated=as_json(choice.spec.params), **about
    )


def _grid_place(chosen: Pairing | DatasetChoice) -> GridPlace | None:
    return GridPlace(family=chosen.family, values=as_json(chosen.varied)) if chosen.varied else None

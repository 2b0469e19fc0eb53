"""From a suite's pairings to tasks. A task's key covers its inputs, parameters, seed and code."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, Self

from psmbench.datasets.dataset import Dataset, open_dataset, open_files
from psmbench.harness.execution.code_hash import code_hash
from psmbench.harness.execution.stages.source import Source
from psmbench.harness.execution.tasks import Task
from psmbench.harness.plugins.registry import PROGRAM, PROTEIN_METHOD, RANKER, STUDY, MethodSpec, summary_of
from psmbench.harness.results.records import LEVELS, DatasetRecord, Draw, GridPlace, Job, JobKind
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
    task: Task | None = None  # None if it is skipped from the start
    knowledge: Task | None = None


@dataclass(eq=False)
class Plan:
    """Jobs by id and datasets by label, in the suite's order."""

    store: Store
    search_pieces: int = 1
    jobs: dict[tuple[str, str, int], PlannedJob] = field(default_factory=dict)
    datasets: dict[str, DatasetRecord] = field(default_factory=dict)
    _opened: dict[str, Dataset] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._code_hash = cache(code_hash)

    @classmethod
    def of(
        cls, store: Store, pairs: Sequence[Pairing], search_pieces: int, further: Mapping[str, range] | None = None
    ) -> Self:
        """With each suite's seeds, and some `further` ones by dataset."""
        plan = cls(store, search_pieces)
        for pair in pairs:
            for seed in dict.fromkeys((*pair.suite.seeds, *(further or {}).get(pair.dataset.label, ()))):
                plan.add(pair, seed)
        return plan

    @property
    def tasks(self) -> list[Task]:
        return [task for planned in self.jobs.values() for task in (planned.knowledge, planned.task) if task]

    def add(self, pair: Pairing, seed: int) -> None:
        planned = self._planned(pair, seed)
        earlier = self.jobs.get(planned.job.id)
        if earlier and earlier.job.key != planned.job.key:
            raise InputError(
                f"suites '{earlier.job.suites[0]}' and '{pair.suite.name}' mean different things by method "
                f"'{pair.label}' on dataset '{pair.dataset.label}'; give one another label"
            )
        suites = (*(earlier.job.suites if earlier else ()), pair.suite.name)
        self.jobs[planned.job.id] = replace(planned, job=planned.job.model_copy(update={"suites": suites}))

    def _planned(self, pair: Pairing, seed: int) -> PlannedJob:
        choice, kind = pair.choice, _KINDS[pair.choice.spec.kind]
        levels = {"study": (), "proteins": LEVELS if getattr(choice.method, "uses_features", 0) else LEVELS[2:]}
        job = Job(
            dataset=pair.dataset.label,
            method=pair.label,
            seed=seed,
            kind=kind,
            name=choice.entry.name,
            summary=summary_of(choice.method),
            params=_with_generators(choice.params, pair, lambda generator: generator.params),
            stated=_with_generators(as_json(choice.spec.params), pair, lambda generator: generator.spec.params),
            grid=_grid_place(pair),
            ranker=pair.ranker.label if pair.ranker else None,
            levels=levels.get(kind, LEVELS[:2]),
        )
        record = self._dataset_record(pair.dataset)
        try:
            source = self._source(pair.dataset, seed)
            task, search = self._method_task(pair, source, seed)
        except Unavailable as reason:
            return PlannedJob(job.model_copy(update={"status": "skipped", "reason": str(reason)}))
        about = (source.dataset.design_hash, self._inputs(source))
        label = f"reading the design of {pair.dataset.label}"
        knowledge = self._task("knowledge:keep_knowledge", label, about, pair.suite.time_limit, source=source)
        shared = record.draws[seed].search if seed in record.draws else None
        record.draws[seed] = Draw(
            simulation_seed=seed * pair.dataset.entry.simulate_per_seed,
            decoy_seed=source.settings.decoy_seed,
            hashes=dict(source.dataset.hashes),
            unpublished=source.dataset.unpublished,
            knowledge=knowledge.key,
            search=search.key if search and not _searches(choice) else shared,
        )
        if not record.data_hash:
            self.datasets[record.label] = record.model_copy(update={"data_hash": self._data_hash(pair.dataset, source)})
        generated = {label: folder.name for label, folder in task.arguments.get("generated", {}).items()}
        keys = {"key": task.key, "search": search and search.key, "generated": generated}
        return PlannedJob(job.model_copy(update=keys), task, knowledge)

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
    def _inputs(source: Source) -> list[Any]:
        """What the spectra, the PSMs and the database depend on."""
        shuffles = source.copies and (source.copies, source.settings.decoy_seed)
        enzyme = bool(source.copies or source.foreign) and source.settings.enzyme
        return [source.dataset.input_hash, source.added_hash, shuffles, enzyme]

    @staticmethod
    def _data_hash(choice: DatasetChoice, source: Source) -> str:
        """The same for any seed, so that runs with other seeds can be compared."""
        data: Any = source.dataset.input_hash
        if choice.entry.simulate_per_seed and (simulation := choice.manifest.simulation):
            data = simulation.model_dump(mode="json", exclude_unset=True), open_files(choice.manifest).input_hash
        return digest(data, source.added_hash or False)[:16]

    def _method_task(self, pair: Pairing, source: Source, seed: int) -> tuple[Task, Task | None]:
        """A job's task, and the search that it needs."""
        choice, kind, label = pair.choice, pair.choice.spec.kind, f"{pair.label} on {pair.dataset.label}, seed {seed}"
        given: dict[str, Any] = {"source": source, "method": choice.spec, "seed": seed}
        about = [self._inputs(source), choice.fingerprint, seed]
        if kind is STUDY:
            about += [source.dataset.design_hash, source.dataset.search.model_dump(mode="json")]
            return self._task("studying:study", label, about, pair.time_limit, **given), None
        if source.dataset.manifest.ranked and kind is not PROTEIN_METHOD:
            raise Unavailable("its PSMs are another tool's final results, with no features to learn from")
        ranking = None
        if pair.ranker:
            ranking, search = self._method_task(pair.ranker, source, seed)
        else:
            search = self._search_task(pair, source, seed)
        needs = [task for task in (search, ranking) if task]
        given["search"] = search and self.store.folder(search.key)
        if kind is PROTEIN_METHOD:
            given |= {"store": self.store, "ranking": ranking and ranking.key}
        else:
            fed = {one.label: self._generator_task(pair, one, source, search, seed) for one in pair.generators}
            given["generated"] = {label: self.store.folder(task.key) for label, task in fed.items()}
            needs += fed.values()
            about += fed  # which notes and errors name
        function = {RANKER: "ranking:rank", PROGRAM: "outside:score_outside", PROTEIN_METHOD: "inferring:infer"}[kind]
        about += [task.key for task in needs]
        task = self._task(function, label, about, pair.time_limit, needs, **given)
        return replace(task, is_reusable=choice.is_reusable and all(need.is_reusable for need in needs)), search

    def _generator_task(
        self, pair: Pairing, generator: MethodChoice, source: Source, search: Task | None, seed: int
    ) -> Task:
        if generator.method.needs_spectra and not source.dataset.spectra:
            raise Unavailable(f"{generator.label} needs spectra, which this dataset lacks")
        seed, needs = seed * generator.method.uses_seed, [search] if search else []
        label = f"generating {generator.label}'s features on {pair.dataset.label}"
        about = [self._inputs(source), generator.fingerprint, seed, search and search.key]
        given = {"source": source, "search": search and self.store.folder(search.key), "method": generator.spec}
        limit = generator.entry.time_limit or pair.suite.time_limit
        task = self._task("generating:generate", label, about, limit, needs, **given, seed=seed)
        return replace(task, is_reusable=generator.is_reusable and all(need.is_reusable for need in needs))

    def _search_task(self, pair: Pairing, source: Source, seed: int) -> Task | None:
        dataset, limit = pair.dataset, pair.suite.time_limit
        engine = pair.choice if _searches(pair.choice) else dataset.engine
        if not (engine or dataset.is_searched):
            return None
        if not (source.dataset.spectra and source.dataset.fasta):
            raise Unavailable("needs spectra and a FASTA, which this dataset lacks")
        about = [self._inputs(source), source.settings.model_dump(mode="json")]
        if source.settings.auto:
            if engine:
                raise Unavailable("needs its search settings stated: auto is part of psmbench's own search")
            about.append(sorted(source.settings.model_fields_set))  # a stated default is not learned
        if engine:
            seed *= engine.method.uses_seed
            label, limit = f"{engine.label}'s search of {dataset.label}", engine.entry.time_limit or limit
            about += [engine.fingerprint, seed]
            task = self._task(
                "outside:search_outside", label, about, limit, source=source, method=engine.spec, seed=seed
            )
            return replace(task, is_reusable=engine.is_reusable)
        label, count = f"the search of {dataset.label}", self.search_pieces
        about.append(dataset.score.fingerprint)
        given = {"source": source, "score": dataset.score.spec}
        whole = self._task("searching:search_piece", label, about, limit, **given, piece=0, pieces=1)
        if count == 1 or source.settings.auto:  # pieces would each learn their own settings
            return whole
        pieces = tuple(
            self._task(
                "searching:search_piece", label, [about, piece, count], limit, **given, piece=piece, pieces=count
            )
            for piece in range(count)
        )
        joined = {"source": source, "store": self.store, "keys": [piece.key for piece in pieces]}
        function = whole.function.replace("search_piece", "join_pieces")
        return replace(whole, function=function, arguments=joined, needs=pieces)  # the same key: the same table

    def _task(
        self, stage: str, label: str, about: Any, limit: float, needs: Sequence[Task] = (), /, **arguments: Any
    ) -> Task:
        name = stage.partition(":")[0]
        key = f"{name}-{digest(stage, about, self._code_hash(f'psmbench.harness.execution.stages.{name}'))[:20]}"
        folder = next((spec.folder for spec in arguments.values() if isinstance(spec, MethodSpec)), Path())
        function = f"psmbench.harness.execution.stages.{stage}"
        return Task(key, label, function, arguments, self.store, limit, tuple(needs), folder.absolute())


def _with_generators(
    params: dict[str, Any], pair: Pairing, theirs: Callable[[MethodChoice], Mapping[str, Any]]
) -> dict[str, Any]:
    """A job's generators count among its parameters, so that the gate, MLflow and the report all show them."""
    fed = {one.label: {"name": one.entry.name, **as_json(theirs(one))} for one in pair.generators}
    return {**params, "generators": fed} if fed else params


def _grid_place(chosen: Pairing | DatasetChoice) -> GridPlace | None:
    return GridPlace(family=chosen.family, values=as_json(chosen.varied)) if chosen.varied else None


def _searches(choice: MethodChoice) -> bool:
    return choice.spec.kind is PROGRAM and choice.method.searches

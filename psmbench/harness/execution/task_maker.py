"""The tasks behind a job. A task's key covers its inputs, parameters, seed and code."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from psmbench.harness.execution.code_hash import code_hash
from psmbench.harness.execution.stages.source import Source
from psmbench.harness.execution.tasks import Task
from psmbench.harness.plugins.registry import PROGRAM, PROTEIN_METHOD, RANKER, STUDY, MethodSpec
from psmbench.harness.results.records import LEVELS
from psmbench.harness.results.store import Store
from psmbench.harness.suites.choices import MethodChoice
from psmbench.harness.suites.pairings import Pairing
from psmbench.support.errors import Unavailable
from psmbench.support.hashing import digest


class TaskMaker:
    def __init__(self, store: Store, search_pieces: int) -> None:
        self.store, self.search_pieces, self._code_hash = store, search_pieces, cache(code_hash)

    def of_knowledge(self, pair: Pairing, source: Source) -> Task:
        about, label = (source.dataset.design_hash, _inputs(source)), f"reading the design of {pair.dataset.label}"
        return self._task("knowledge:keep_knowledge", label, about, pair.suite.time_limit, source=source)

    def of_measure(self, pair: Pairing, measure: MethodChoice, job: Task, knowledge: Task, seed: int) -> Task:
        ranking = next((need for need in job.needs if need.key == job.arguments.get("ranking")), job)
        tables = {level: self.store.folder((job if level in pair.levels else ranking).key) for level in LEVELS}
        given = {"tables": tables, "knowledge": self.store.folder(knowledge.key), "seed": seed}
        q, limit = pair.dataset.manifest.read_at_q, measure.entry.time_limit or pair.suite.time_limit
        label, about = f"measuring {measure.label} of {job.label}", [job.key, knowledge.key, measure.fingerprint, q]
        task = self._task("measuring:measure", label, about, limit, [job, knowledge], method=measure.spec, q=q, **given)
        return replace(task, is_reusable=job.is_reusable)

    def of_method(self, pair: Pairing, source: Source, seed: int) -> tuple[Task, Task | None]:
        """A job's task, and the search that it needs."""
        choice, kind, label = pair.choice, pair.choice.spec.kind, f"{pair.label} on {pair.dataset.label}, seed {seed}"
        given: dict[str, Any] = {"source": source, "method": choice.spec, "seed": seed}
        about = [_inputs(source), choice.fingerprint, seed]
        if kind is STUDY:
            about += [source.dataset.design_hash, source.dataset.search.model_dump(mode="json")]
            return self._task("studying:study", label, about, pair.time_limit, **given), None
        if source.dataset.manifest.ranked and kind is not PROTEIN_METHOD:
            raise Unavailable("its PSMs are another tool's final results, with no features to learn from")
        ranking = None
        if pair.ranker:
            ranking, search = self.of_method(pair.ranker, source, seed)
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
        about = [_inputs(source), generator.fingerprint, seed, search and search.key]
        given = {"source": source, "search": search and self.store.folder(search.key), "method": generator.spec}
        limit = generator.entry.time_limit or pair.suite.time_limit
        task = self._task("generating:generate", label, about, limit, needs, **given, seed=seed)
        return replace(task, is_reusable=generator.is_reusable and all(need.is_reusable for need in needs))

    def _search_task(self, pair: Pairing, source: Source, seed: int) -> Task | None:
        dataset, limit = pair.dataset, pair.suite.time_limit
        engine = pair.choice if is_engine(pair.choice) else dataset.engine
        if not (engine or dataset.is_searched):
            return None
        if not (source.dataset.spectra and source.dataset.fasta):
            raise Unavailable("needs spectra and a FASTA, which this dataset lacks")
        about = [_inputs(source), source.settings.model_dump(mode="json")]
        if source.settings.auto or source.settings.wider:
            if engine:
                raise Unavailable("needs its search settings stated: auto and wider belong to psmbench's own search")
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
        if count == 1 or source.settings.auto or source.settings.wider:  # pieces would each decide for themselves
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


def _inputs(source: Source) -> list[Any]:
    """What the spectra, the PSMs and the database depend on."""
    shuffles = source.copies and (source.copies, source.settings.decoy_seed)
    enzyme = bool(source.copies or source.foreign) and source.settings.enzyme
    return [source.dataset.input_hash, source.added_hash, shuffles, enzyme]


def is_engine(choice: MethodChoice) -> bool:
    return choice.spec.kind is PROGRAM and choice.method.searches

"""A suite's entries with their grids spelt out and every name checked, before any work starts."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from psmbench.datasets.manifest import Manifest
from psmbench.datasets.protein_sets import proteins_named
from psmbench.harness.execution.code_hash import code_hash
from psmbench.harness.plugins.programs.base import Outside
from psmbench.harness.plugins.registry import PROGRAM, RANKER, SEARCH_SCORE, Kind, MethodSpec
from psmbench.harness.suites.dependencies import files_of
from psmbench.harness.suites.psm_files import manifest_for
from psmbench.harness.suites.suite import DatasetEntry, MethodEntry, flatten, grid_points, overlay
from psmbench.search.presets import SEARCH_PRESETS
from psmbench.search.settings import LEARNED_KEYS, SearchSettings
from psmbench.support.errors import InputError, Unavailable, unknown_name
from psmbench.support.hashing import digest, file_digest
from psmbench.support.settings import import_object


@dataclass(frozen=True, eq=False)
class MethodChoice:
    """One method with one set of parameters."""

    label: str
    family: str  # the label without its grid values
    entry: MethodEntry
    spec: MethodSpec
    method: Any
    listed_files: Mapping[str, Path]  # those of its `depends_on`
    varied: Mapping[str, Any]  # its grid's values

    @property
    def names(self) -> set[str]:
        """What other entries may call it."""
        return {self.label, self.family}

    @cached_property
    def fingerprint(self) -> str:
        """Changes with its code, its parameters, its `files`, and an outside program's executable and version."""
        place, _, attribute = self.spec.address.rpartition(":")
        ours = [base.__module__ for base in type(self.method).__mro__ if base.__module__.startswith("psmbench.")]
        named = sorted({file_digest(path) for path in (*self._named_files, self._executable) if path})
        listed = self.entry.depends_on, {name: file_digest(path) for name, path in self.listed_files.items()}
        return digest(attribute, self.spec.params, named, listed, self._version, code_hash(place, *ours))

    @property
    def is_reusable(self) -> bool:
        """A program that states no version may depend on anything, unless the suite says on what."""
        return not isinstance(self.method, Outside) or self.entry.depends_on is not None or self._version is not None

    @property
    def files(self) -> list[Path]:
        """Those that the suite names for it."""
        own = Path(self.spec.address.rpartition(":")[0])
        return [*([own] if own.suffix == ".py" else []), *self._named_files, *self.listed_files.values()]

    @cached_property
    def _named_files(self) -> list[Path]:
        """By a parameter's stated value, or by a plug-in's default for it."""
        defaults = self.method.model_dump(warnings=False) if self.spec.plugin else {}
        values = flatten({**defaults, **self.spec.params}).values()
        texts = [text for value in values for text in (value if isinstance(value, list | tuple) else [value])]
        paths = [base / text for text in texts if isinstance(text, str | Path) for base in (self.spec.folder, Path())]
        return [path for path in paths if os.path.isfile(path)]  # noqa: PTH113 (any text is tried)

    @cached_property
    def _executable(self) -> Path | None:
        with suppress(Unavailable):
            return Path(self.method.locate(self.spec.folder)) if isinstance(self.method, Outside) else None
        return None

    @cached_property
    def _version(self) -> str | None:
        return self.method.version(str(self._executable)) if self._executable else None

    @cached_property
    def params(self) -> dict[str, Any]:
        """All of them, defaults included, as JSON."""
        return as_json(self.method.model_dump(warnings=False))


@dataclass(frozen=True, eq=False)
class DatasetChoice:
    """One dataset with one way of searching it."""

    label: str
    names: frozenset[str]  # what a method's `datasets` may call it
    source: str
    entry: DatasetEntry
    manifest: Manifest
    settings: SearchSettings
    stated: dict[str, Any]  # the search settings that the manifest and the suite chose
    foreign: tuple[Manifest, ...]  # the entrapment proteins, unless those are shuffled
    contaminants: tuple[Manifest, ...]
    score: MethodChoice
    engine: MethodChoice | None
    family: str  # the label without its grid values
    varied: Mapping[str, Any]

    @property
    def is_searched(self) -> bool:
        return not (self.manifest.psms or self.manifest.has_only_lists) or self.entry.changes_search


def method_choices(entries: Sequence[MethodEntry], kind: Kind, folder: Path) -> list[MethodChoice]:
    """Where `kind` is the rankers, outside programs are found too."""
    choices = []
    for entry in entries:
        name, own_kind = entry.name, kind
        if kind is RANKER and ":" not in name and name not in import_object(RANKER.builtin):
            if name not in (known := RANKER.names() | PROGRAM.names()):
                raise unknown_name("method", name, known)
            own_kind = RANKER if name in RANKER.names() else PROGRAM
        address = own_kind.address(name, folder)
        family = entry.label or name.rpartition(":")[2]
        listed = {key: file for item in entry.depends_on or () for key, file in files_of(item, folder).items()}
        for label, params, varied in grid_points(family, entry.params, entry.grid):
            method = own_kind.resolve(name, params, folder)
            spec = MethodSpec(own_kind, address, params, folder)
            choices.append(MethodChoice(label, family, entry, spec, method, listed, varied))
    return choices


def dataset_choices(entry: DatasetEntry, folder: Path) -> Iterator[DatasetChoice]:
    for name in entry.name:
        manifest, source = manifest_for(name, folder)
        family = entry.label or "/".join(filter(None, (manifest.name, entry.variant)))
        with errors_from(f"dataset '{family}'"):
            if entry.changes_search and not (manifest.simulation or (manifest.spectra and manifest.fasta)):
                raise InputError("it has no spectra and FASTA, so it cannot be searched another way")
            chosen = overlay(manifest.search.model_dump(mode="json", exclude_unset=True), _preset(entry.preset))
            if entry.search.get("auto") and not manifest.search.auto:  # it asks what the spectra alone would give
                unknown = set(LEARNED_KEYS) - ({"enzyme"} if entry.entrapment else set())
                chosen = overlay(
                    {key: value for key, value in chosen.items() if key not in unknown}, _preset(entry.preset)
                )
            engine = method_choices([entry.engine], PROGRAM, folder)[0] if entry.engine else None
            if engine and (not engine.method.searches or engine.entry.grid):
                raise InputError("its engine must be one program that reads spectra")
            if manifest.has_only_proteins:
                raise InputError(
                    "it holds only proteins, which can serve another dataset as entrapment or contaminants"
                )
            foreign = _protein_sets("entrapment", () if entry.is_shuffled else entry.entrapment or (), folder)
            contaminants = _protein_sets("contaminants", entry.contaminants, folder)
            for label, stated, varied in grid_points(family, overlay(chosen, entry.search), entry.grid):
                settings = SearchSettings.parse(stated, "search")
                if settings.auto and entry.entrapment:  # entrapment proteins are made for one enzyme
                    settings = settings.replace(enzyme=settings.enzyme)
                scoring = MethodEntry(name=settings.score, params=settings.score_params)
                score = method_choices([scoring], SEARCH_SCORE, folder)[0]
                if entry.decoys_per_seed and settings.decoys != "shuffle" and not entry.is_shuffled:
                    raise InputError('decoys_per_seed needs search.decoys = "shuffle" or entrapment = "shuffled"')
                names = frozenset({label, family, name, manifest.name})
                searched = (settings, stated, foreign, contaminants, score, engine)
                yield DatasetChoice(label, names, source, entry, manifest, *searched, family, varied)


def _preset(name: str | None) -> Mapping[str, Any]:
    if name is None:
        return {}
    if name not in SEARCH_PRESETS:
        raise unknown_name("preset", name, SEARCH_PRESETS)
    return SEARCH_PRESETS[name]


def _protein_sets(key: str, names: Sequence[str], folder: Path) -> tuple[Manifest, ...]:
    with errors_from(key):
        return tuple(proteins_named(name, folder) for name in names)


def as_json(values: Mapping[str, Any]) -> dict[str, Any]:
    """A value that JSON lacks becomes the name of its type, which unlike its text is the same in every process."""
    return dict(json.loads(json.dumps(values, default=lambda value: type(value).__name__, skipkeys=True)))


@contextmanager
def errors_from(source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from error

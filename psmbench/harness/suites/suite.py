"""What a suite's TOML file may say."""

import re
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from psmbench.formats.toml import read_toml
from psmbench.support.errors import InputError, unknown_name
from psmbench.support.files import shipped_folder
from psmbench.support.settings import Settings

FORMAT_VERSION = 2
SHUFFLED = "shuffled"


def _checked_label(label: str) -> str:
    if not re.fullmatch(r"\w[^\x00-\x1f]{0,199}", label):
        raise InputError(f"{label!r} must start with a letter or a digit, and fit on one short line")
    return label


def _checked_grid(grid: dict[str, Any]) -> dict[str, list[Any]]:
    """The lists of a grid by dotted key, however the TOML nested them."""
    flat = flatten(grid)
    for key, values in flat.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"'{key}' must be a list of the values to try")
    return flat


Texts = Annotated[tuple[str, ...], BeforeValidator(lambda value: (value,) if isinstance(value, str) else value)]
Label = Annotated[str, AfterValidator(_checked_label)]
Grid = Annotated[dict[str, Any], AfterValidator(_checked_grid)]
Seconds = Annotated[float, Field(gt=0, le=30 * 86400)]


class DatasetEntry(Settings):
    """One or more datasets, and how to search them."""

    name: Texts = Field(min_length=1)  # names in the catalogue, or paths of manifests
    label: Label | None = None  # what results call it: by default NAME, or NAME/VARIANT
    variant: Label | None = None
    preset: str | None = None  # a named set of search settings, laid over the manifest's
    search: dict[str, Any] = Field(default_factory=dict)  # laid over both
    grid: Grid = Field(default_factory=dict)  # of search settings
    entrapment: Texts | None = None  # "shuffled", or the FASTA files or datasets that hold foreign proteins
    entrapment_copies: int = Field(1, ge=1, le=100)  # of shuffled entrapment: its size ratio
    contaminants: Texts = ()  # FASTA files or datasets of further proteins that may be in the sample
    precision: float | None = Field(None, gt=0, lt=1)  # of the audit: draws are added until it is reached
    most_draws: int = Field(20, ge=1, le=1000)
    decoys_per_seed: bool = False  # draw shuffled decoys and entrapment anew for each seed
    simulate_per_seed: bool = False
    engine: "MethodEntry | None" = None  # an outside program that searches in psmbench's place
    methods: Texts | None = None  # the labels of the only methods to run on it

    @field_validator("engine", mode="before")
    @classmethod
    def _name_alone(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _label_names_one(self) -> Self:
        if self.label and (len(self.name) > 1 or self.variant):
            raise InputError("a label names one dataset; for several, give a variant instead")
        return self

    @model_validator(mode="after")
    def _entrapment_fits(self) -> Self:
        if self.entrapment is not None and not (
            self.is_shuffled or (self.entrapment and SHUFFLED not in self.entrapment)
        ):
            raise InputError(f'entrapment is either "{SHUFFLED}" or foreign proteins')
        if (self.precision or self.entrapment_copies > 1) and not self.is_shuffled:
            raise InputError(f'precision and entrapment_copies need entrapment = "{SHUFFLED}"')
        if self.contaminants and not self.entrapment:
            raise InputError("contaminants are added only together with entrapment")
        return self

    @property
    def is_shuffled(self) -> bool:
        return self.entrapment == (SHUFFLED,)

    @property
    def draws_per_seed(self) -> bool:
        return self.decoys_per_seed or self.precision is not None

    @property
    def changes_search(self) -> bool:
        return bool(self.preset or self.search or self.grid or self.entrapment or self.engine)


class MethodEntry(Settings):
    """A ranker, an outside program or a study, with its parameters."""

    name: str
    label: Label | None = None
    params: dict[str, Any] = Field(default_factory=dict)
    grid: Grid = Field(default_factory=dict)
    datasets: Texts | None = None  # the labels or names of the only datasets to run on
    time_limit: Seconds | None = None
    depends_on: Texts | None = None  # the files, folders and packages whose change must rerun it


class RankingEntry(MethodEntry):
    generators: Texts | None = None  # those that feed it together; by default none, and then each of the suite's


class GeneratorEntry(MethodEntry):
    methods: Texts | None = None  # the labels of the only methods that it is crossed with


class MeasureEntry(MethodEntry):
    methods: Texts | None = None  # the labels of the only methods that it is taken of
    better: Literal["higher", "lower"] | None = None  # without it, the gate fails a move either way
    tolerance: float | None = Field(None, ge=0)  # the share by which it may always move; by default the gate's


class ProteinEntry(MethodEntry):
    ranker: Texts = ()  # the labels of the methods whose PSMs it gets; by default the first on each dataset


class Suite(Settings):
    """Methods to run on datasets, over seeds."""

    format_version: int = FORMAT_VERSION
    name: Label  # the file's name, unless given
    folder: Path = Path()  # where it was read from; its paths are relative to this
    title: str = ""
    description: str = ""
    seeds: tuple[Annotated[int, Field(ge=0, lt=2**31)], ...] = Field((0,), min_length=1)  # a count, or a list
    time_limit: Seconds = 4 * 3600  # of each job
    include: Texts = ()
    datasets: tuple[DatasetEntry, ...] = ()
    generators: tuple[GeneratorEntry, ...] = ()
    methods: tuple[RankingEntry, ...] = ()
    proteins: tuple[ProteinEntry, ...] = ()
    studies: tuple[MethodEntry, ...] = ()
    measures: tuple[MeasureEntry, ...] = ()
    claims: Texts = ()  # the papers whose claims the report checks
    evaluation: dict[str, Any] = Field(default_factory=dict)  # options of the evaluations and the report

    @field_validator("format_version")
    @classmethod
    def _readable_version(cls, version: int) -> int:
        if not 1 <= version <= FORMAT_VERSION:
            raise InputError(f"it is {version}, and this psmbench reads versions up to {FORMAT_VERSION}")
        return version

    @field_validator("seeds", mode="before")
    @classmethod
    def _count_or_list(cls, seeds: Any) -> Any:
        if isinstance(seeds, int) and not 1 <= seeds <= 10_000:
            raise InputError("give a number of seeds from 1 to 10000, or a list of them")
        return tuple(range(seeds)) if isinstance(seeds, int) else seeds

    @field_validator("datasets", "generators", "methods", "proteins", "studies", "measures", mode="before")
    @classmethod
    def _names_alone(cls, entries: Any) -> Any:
        listed = [entries] if isinstance(entries, str | dict) else entries
        if not isinstance(listed, list | tuple):
            return listed
        return [{"name": entry} if isinstance(entry, str) else entry for entry in listed]

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        has_methods = bool(self.generators or self.methods or self.proteins or self.studies)
        if not self.datasets and (has_methods or not self.include):  # a dataset may bring its methods' results
            raise InputError("the suite names no datasets")
        return self


def shipped_suites() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped_folder("benchmarks/suites").glob("*.toml"))}


def load_suite(name_or_path: str | Path, *, relative_to: Path | None = None) -> Suite:
    """The shipped suite of that name, or the one in a TOML file."""
    text, shipped = str(name_or_path), shipped_suites()
    path = shipped.get(text) or (relative_to or Path()) / text
    if not (path.suffix or path.is_file() or Path(text).name != text):
        raise unknown_name("suite", text, shipped)
    values = read_toml(path)
    if "folder" in values:
        raise InputError(f"{path}: `folder` cannot be set; paths are relative to the suite")
    name = re.sub(r"^\W+", "", path.stem) or "suite"
    return Suite.parse({"name": name, **values, "folder": path.absolute().parent}, str(path))


def with_included(suite: Suite, within: tuple[str, ...] = ()) -> dict[str, Suite]:
    """A suite and all that it includes, by name. Seeds that it sets replace theirs."""
    if suite.name in within:
        raise InputError(f"suite '{suite.name}' includes itself, or another suite of that name")
    suites = {suite.name: suite}
    for name in suite.include:
        part = load_suite(name, relative_to=suite.folder)
        if "seeds" in suite.model_fields_set:
            part = part.replace(seeds=suite.seeds)
        for found in with_included(part, (*within, suite.name)).values():
            if suites.setdefault(found.name, found) != found:
                raise InputError(f"suite '{suite.name}' includes two different suites named '{found.name}'")
    return suites


class GridPoint(NamedTuple):
    label: str  # such as `percolator[cost=0.1]`
    values: dict[str, Any]
    varied: dict[str, Any]  # those that the grid chose, by dotted key


def grid_points(label: str, values: Mapping[str, Any], grid: Mapping[str, list[Any]]) -> Iterator[GridPoint]:
    """Each combination in a grid."""
    for combination in product(*grid.values()):
        point = dict(values)
        for key, value in zip(grid, combination, strict=True):
            for part in reversed(key.split(".")):
                value = {part: value}
            point = overlay(point, value)
        shown = ",".join(f"{key}={shown_value(value)}" for key, value in zip(grid, combination, strict=True))
        yield GridPoint(f"{label}[{shown}]" if grid else label, point, dict(zip(grid, combination, strict=True)))


def overlay(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`values` with `changes` laid over them, table by table."""
    nested = [key for key in changes if isinstance(changes[key], dict) and isinstance(values.get(key), dict)]
    return {**values, **changes, **{key: overlay(values[key], changes[key]) for key in nested}}


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables as one, with dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
    return flat


def shown_value(value: Any) -> str:
    if isinstance(value, list):
        return "+".join(map(shown_value, value)) or "none"
    return str(value).lower() if isinstance(value, bool) else " ".join(str(value).split())

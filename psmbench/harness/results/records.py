"""What a results folder says of its run: the contents of `results.json`."""

from typing import Any, Literal

from pydantic import Field

from psmbench.support.settings import Settings

FORMAT_VERSION = 2
LEVELS = ("psm", "peptide", "protein")
CONTROLS = ("random", "leaky", "natural")  # the rankers that are there to test the harness
CURVE_Q = tuple(step / 1000 for step in range(101))  # where identifications are counted

Status = Literal["done", "skipped", "failed", "unfinished", "stale"]
MEASURE_PREFIX = "measure."  # of the numbers of the user's own measures, among a job's metrics
LISTED = "listed"  # the one table of a job that `is_list`
JobKind = Literal["ranker", "program", "proteins", "study"]


class SuiteRecord(Settings):
    name: str
    title: str = ""
    description: str = ""
    claims: tuple[str, ...] = ()
    evaluation: dict[str, Any] = Field(default_factory=dict)


class Draw(Settings):
    """The data that one seed saw. All seeds share one draw, unless the suite asks for new ones."""

    simulation_seed: int = 0
    decoy_seed: int = 0  # of shuffled decoys and entrapment
    hashes: dict[str, str] = Field(default_factory=dict)  # SHA-256, by file
    unpublished: tuple[str, ...] = ()  # the files whose hash is that of a first download, since none is published
    knowledge: str  # the stage that holds the design, the truth and the proteome
    search: str | None = None  # the stage that holds the candidate PSMs, if there was a search


class GridPlace(Settings):
    """Where a method or a search stands in a suite's grid."""

    family: str  # the label without the values
    values: dict[str, Any]


class DatasetRecord(Settings):
    """A dataset, searched one way."""

    label: str
    name: str  # the manifest's
    source: str  # its name in the catalogue, or the manifest's path
    variant: str = ""
    description: str = ""
    organism: str = ""
    instrument: str = ""
    credit: str = ""
    simulated: bool = False
    timing_only: bool = False
    read_at_q: float = 0.01
    search: dict[str, Any] | None = None  # every setting; None where the dataset brings its own PSMs
    engine: str | None = None  # the outside program that searched it
    entrapment: str | None = None  # "shuffled", or the names of the foreign proteins
    stated: dict[str, Any] = Field(default_factory=dict)  # the settings that the manifest and the suite chose
    grid: GridPlace | None = None
    data_hash: str = ""  # of the input files; of the recipe, where each seed has its own simulation
    draws: dict[int, Draw] = Field(default_factory=dict)  # by seed; empty if the dataset was not at hand

    @property
    def copies(self) -> int:
        """Of shuffled entrapment."""
        return int(self.stated.get("entrapment_copies", 1))

    @property
    def new_decoys(self) -> float:
        """The share of its decoys that differ between draws. Only a search with added entrapment surely makes all."""
        if self.entrapment and not self.engine and (self.search or {}).get("decoys") == "shuffle":
            return 1.0
        return self.copies / (1 + self.copies) if self.entrapment == "shuffled" else 0.0

    @property
    def counted_at(self) -> tuple[float, str]:
        """The q-value at which its counts are read, and their column in `summary.tsv`."""
        return (0.05, "ids_q05") if self.read_at_q >= 0.05 else (0.01, "ids_q01")


class MeasureRecord(Settings):
    """One of the user's own measures."""

    label: str
    name: str
    summary: str = ""
    stated: dict[str, Any] = Field(default_factory=dict)
    better: Literal["higher", "lower"] | None = None
    tolerance: float | None = None


class Job(Settings):
    """One method on one dataset with one seed."""

    dataset: str  # labels
    method: str
    seed: int
    kind: JobKind
    name: str  # as the suite gives it
    summary: str = ""
    params: dict[str, Any] = Field(default_factory=dict)  # defaults included
    stated: dict[str, Any] = Field(default_factory=dict)  # only those that the suite chose
    ranker: str | None = None  # the label of the method whose PSMs a protein method got
    grid: GridPlace | None = None
    suites: tuple[str, ...] = ()
    levels: tuple[str, ...] = ()  # those at which its counts are its own
    key: str = ""  # of its stage: changes with the inputs, the parameters, the seed and the code
    search: str | None = None  # the stage that holds its candidate PSMs: the draw's, or an outside engine's own
    generated: dict[str, str] = Field(default_factory=dict)  # the stages of its feature generators, by label

    status: Status = "unfinished"
    reason: str = ""
    seconds: float | None = None  # of the method alone
    search_seconds: float | None = None
    generator_seconds: float | None = None
    finished: float | None = None  # Unix time
    protocol: str | None = None  # cross-fitted, no-learning, trained-on-all, fallback or outside
    waived: tuple[str, ...] = ()  # the premises of its count that failed, and that the user waived
    notes: tuple[str, ...] = ()
    programs: dict[str, str] = Field(default_factory=dict)  # the versions of the outside ones that it rests on
    code: dict[str, str] = Field(default_factory=dict)  # SHA-256 of the user's files that it loaded, by path
    curves: dict[str, tuple[int, ...]] = Field(default_factory=dict)  # by level: targets accepted at each CURVE_Q
    measures: dict[str, float] = Field(default_factory=dict)  # the user's own, by LABEL or LABEL.NAME

    @property
    def id(self) -> tuple[str, str, int]:
        return self.dataset, self.method, self.seed

    @property
    def is_list(self) -> bool:
        """Whether it is another tool's list of accepted peptides, which is measured but has no counts at an FDR."""
        return (self.kind, self.name) == ("study", "accepted")

    def count(self, level: str, q: float = 0.01) -> int | None:
        """Targets accepted at one of `CURVE_Q`."""
        return self.curves[level][CURVE_Q.index(q)] if level in self.curves else None


class Commit(Settings):
    """Of the git repository that holds the suite."""

    sha: str
    subject: str = ""
    dirty: bool = False  # whether it had uncommitted changes

    @property
    def short(self) -> str:
        return self.sha[:7] + "+" * self.dirty


class RunRecord(Settings):
    format_version: int = FORMAT_VERSION
    suites: tuple[SuiteRecord, ...]  # the one that was run, then those that it includes
    versions: dict[str, str]
    datasets: tuple[DatasetRecord, ...]
    jobs: tuple[Job, ...]
    measures: tuple[MeasureRecord, ...] = ()
    commit: Commit | None = None
    since: float | None = None  # Unix time of the first of the consecutive runs that gave just these results

    def measure_of(self, number: str) -> MeasureRecord:
        """The measure that gave one of a job's `measures`."""
        fitting = (measure for measure in self.measures if f"{number}.".startswith(f"{measure.label}."))
        return max(fitting, key=lambda measure: len(measure.label))

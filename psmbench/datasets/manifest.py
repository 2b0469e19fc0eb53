"""What a dataset's TOML file may say."""

import re
from math import inf
from pathlib import Path, PurePosixPath
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from psmbench.datasets.simulator.settings import MassRange, SimulationSettings
from psmbench.search.settings import SearchSettings
from psmbench.support.errors import InputError
from psmbench.support.hashing import digest
from psmbench.support.settings import Settings
from psmbench.tables.psms import Premise

FORMAT_VERSION = 2  # version 1 has a subset of its keys

Texts = Annotated[tuple[str, ...], BeforeValidator(lambda value: (value,) if isinstance(value, str) else value)]


_UNKNOWN = "unknown"
# A whole SHA-256, or as much of it as its publisher gives: its start, or nothing.
Sha256 = Annotated[str, Field(pattern=rf"^([0-9a-fA-F]{{64}}|[0-9a-fA-F]{{8,63}}\.\.\.|{_UNKNOWN})$")]


class PinnedFile(Settings):
    """A file whose bytes are fixed by a checksum, and where it is published."""

    sha256: Sha256 | None = None
    git_blob: str | None = Field(default=None, pattern=r"^[0-9a-fA-F]{40}$")
    bytes: int | None = Field(default=None, ge=0)
    megabytes: float | None = Field(default=None, gt=0)  # roughly, of the download, where `bytes` does not say
    url: str | None = None
    member: str | None = Field(default=None, min_length=1)  # its name in the tar or zip archive at `url`
    archive_sha256: Sha256 = _UNKNOWN
    obtain: str | None = None  # how to get a file that has no address
    licence: str = "none stated"

    @model_validator(mode="after")
    def _can_be_fetched_and_checked(self) -> Self:
        if (self.sha256 is None) == (self.git_blob is None):
            raise InputError(f'give one checksum: sha256 or git_blob; if none is published, sha256 = "{_UNKNOWN}"')
        if self.url is not None and not re.fullmatch(r"https?://[^\s/]+/\S*", self.url):
            raise InputError(f"'{self.url}' is not the http or https address of a file")
        if self.url is None and (self.member or not self.is_published):
            raise InputError("a member of an archive, or a file without a whole checksum, needs a url")
        return self

    @property
    def checksum(self) -> str:
        """As much of it as is published."""
        return str(self.sha256 or self.git_blob).lower().removesuffix(_UNKNOWN).removesuffix("...")

    @property
    def is_published(self) -> bool:
        """Whether its whole checksum is known. If not, its first download is trusted."""
        return self.git_blob is not None or len(self.checksum) == 64

    @property
    def key(self) -> str:
        """Its name in the cache, which no other file has."""
        return (self.checksum if self.is_published else digest(self.url, self.member, self.checksum))[:20]

    @property
    def archive(self) -> "PinnedFile | None":
        return PinnedFile(url=self.url, sha256=self.archive_sha256, megabytes=self.megabytes) if self.member else None


def _compiled(pattern: str) -> re.Pattern[str]:
    try:
        return re.compile(pattern)
    except re.error as error:
        raise InputError(f"'{pattern}' is not a regular expression: {error}") from None


class ProteinChoice(Settings):
    """Proteins by accession, by regular expression, or from files (FASTA, or one accession a line)."""

    accessions: Texts = ()
    pattern: str | None = None
    files: Texts = ()

    @field_validator("pattern")
    @classmethod
    def _compiles(cls, pattern: str | None) -> str | None:
        _compiled(pattern or "")
        return pattern


Proteins = Annotated[
    ProteinChoice, BeforeValidator(lambda value: {"accessions": value} if isinstance(value, list) else value)
]


class AbundanceTable(Settings):
    """A delimited file, and its columns of accessions and of molecules per cell."""

    file: str
    protein_column: str = "protein"
    value_column: str = "abundance"


class AcceptedList(Settings):
    """Delimited files of the peptides that one method accepted, and what their columns are called."""

    files: Texts = Field(min_length=1)
    peptide_column: str = "peptide"
    protein_column: str | None = None  # without one, peptides are looked up in the FASTA
    run_column: str | None = None  # without one, a file is a run
    score_column: str | None = None
    at_least: float | None = None
    at_most: float | None = None
    most_intense_by: Texts = ()  # columns, by name or glob; a peptide stays only in the run where their sum is largest

    @model_validator(mode="after")
    def _limits_go_with_a_score(self) -> Self:
        if (self.score_column is None) != (self.at_least is None and self.at_most is None):
            raise InputError("give score_column together with at_least or at_most")
        return self

    @property
    def limits(self) -> tuple[float, float]:
        return -inf if self.at_least is None else self.at_least, inf if self.at_most is None else self.at_most


class RunEntry(Settings):
    replicate_group: str | None = None
    condition: str | None = None
    spike_fmol: float | None = Field(default=None, ge=0)
    slice_kda: MassRange | None = None
    present: Proteins | None = None


class DesignEntry(Settings):
    """The `[design]` table, which `psmbench.datasets.knowledge.read_design` turns into a `Design`."""

    runs: dict[str, RunEntry] = Field(default_factory=dict)
    spiked: Proteins | None = None
    entrapment: Proteins | None = None
    entrapment_ratio: float | None = Field(default=None, gt=0)  # measured in the FASTA if not given
    present: Proteins | None = None
    abundances: AbundanceTable | None = None
    accurate_precursors: bool = False
    truth: Texts = ()  # the peptide of each spectrum: a truth table, MGF files with SEQ=, or PEPREC files

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if self.entrapment_ratio and not self.entrapment:
            raise InputError("entrapment_ratio is given without any entrapment proteins")
        if not self.spiked and any(run.spike_fmol is not None for run in self.runs.values()):
            raise InputError("a run has spike_fmol, but `spiked` names no proteins")
        return self

    @property
    def paths(self) -> tuple[str, ...]:
        choices = [self.spiked, self.entrapment, self.present, *(run.present for run in self.runs.values())]
        listed = [path for choice in choices if choice for path in choice.files]
        return (*listed, *([self.abundances.file] if self.abundances else []), *self.truth)


class Manifest(Settings):
    """A dataset: its files or its simulation, how to search it, and its design.

    Paths may hold `*`. One that `files` pins is looked for beside the manifest, in `PSMBENCH_DATA` and in the cache;
    any other is relative to `folder`.
    """

    format_version: int = FORMAT_VERSION
    name: str = Field(pattern=r"^\w[\w .+()-]{0,99}$")  # the file's name, unless given
    folder: Path = Path()  # where the manifest was read from
    description: str = ""
    organism: str = ""
    instrument: str = ""
    credit: str = ""
    read_at_q: float = Field(default=0.01, gt=0, le=1)  # higher for a set with too few identifications to reach 1%
    not_yet_run: bool = False
    timing_only: bool = False  # its identifications mean nothing
    from_simulator: bool = False  # its files were written by a simulation

    spectra: Texts = ()
    run_pattern: str | None = None  # its first group names a file's run, so that several files can be one
    repeat_to: int | None = Field(default=None, ge=1, le=10_000_000)  # spectra, as copies with scaled precursors
    psms: Texts = ()
    ranked: bool = False  # `psms` hold another tool's final scores, not features to learn from
    accepted: dict[Annotated[str, Field(pattern=r"^\w[\w .+()-]{0,59}$")], AcceptedList] = Field(default_factory=dict)
    fasta: Texts = ()
    decoy_tag: str | None = None  # what marks decoy proteins, or "none"; by default it is worked out
    own_decoys: bool = True  # False leaves out the FASTA's decoys, so that the search makes its own
    decoys_per_target: float | None = Field(default=None, ge=1)  # for `psms` that do not show their decoy sets
    waive: tuple[Premise, ...] = ()  # premises of a count that may fail; the results are then marked
    files: dict[str, PinnedFile] = Field(default_factory=dict)
    simulation: SimulationSettings | None = None  # on the proteins of `fasta`, or else on generated ones
    search: SearchSettings = Field(default_factory=lambda: SearchSettings.parse({}))
    design: DesignEntry = Field(default_factory=DesignEntry)

    @model_validator(mode="before")
    @classmethod
    def _readable_version(cls, values: Any) -> Any:
        if isinstance(values, dict) and (version := values.get("format_version", 1)) not in (1, FORMAT_VERSION):
            raise InputError(f"format_version is {version!r}, and this psmbench reads versions 1 and {FORMAT_VERSION}")
        return values

    @model_validator(mode="before")
    @classmethod
    def _search_follows_the_simulation(cls, values: Any) -> Any:
        if isinstance(values, dict) and isinstance(simulation := values.get("simulation"), dict):
            shared = {key: simulation[key] for key in ("enzyme", "fixed_mods") if key in simulation}
            if isinstance(search := values.get("search", {}), dict) and not search.get("auto"):
                return {**values, "search": {**shared, **search}}
        return values

    @field_validator("run_pattern")
    @classmethod
    def _names_a_run(cls, pattern: str | None) -> str | None:
        if pattern is not None and not _compiled(pattern).groups:
            raise InputError(f"'{pattern}' needs a group, in brackets, for the name of the run")
        return pattern

    @field_validator("files")
    @classmethod
    def _stay_in_their_folder(cls, files: dict[str, PinnedFile]) -> dict[str, PinnedFile]:
        for path in files:
            if {"", ".", ".."} & set(path.split("/")) or re.search(r"[\\:\x00-\x1f]", path):
                raise InputError(f"'{path}' must be a relative path that stays inside its folder, written with /")
        return files

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if bool(self.spectra or self.psms or self.accepted) == bool(self.simulation) and not self.has_only_proteins:
            raise InputError("give spectra, psms or both, or lists of accepted peptides, or else a [simulation]")
        if self.repeat_to and not (self.spectra and self.timing_only):
            raise InputError("repeat_to needs spectra, and timing_only, since matches to the copies mean nothing")
        if not self.fasta and not all(entry.protein_column for entry in self.accepted.values()):
            raise InputError("a list of accepted peptides needs a protein_column, or a fasta to look them up in")
        if self.simulation and self.design.model_dump(exclude_defaults=True):
            raise InputError("a [simulation] makes its own [design]; describe runs in [[simulation.runs]]")
        if self.spectra and not (self.fasta or self.psms or self.design.truth):
            raise InputError("spectra need a fasta to be searched against, or their known peptides in design.truth")
        if self.design.entrapment and not (self.design.entrapment_ratio or self.fasta):
            raise InputError("entrapment proteins need design.entrapment_ratio, or a fasta to measure it in")
        if any("\0" in path or not path for path in self.paths):
            raise InputError("a path is empty or holds a null character")
        return self

    @property
    def simulated(self) -> bool:
        return self.simulation is not None or self.from_simulator

    @property
    def paths(self) -> tuple[str, ...]:
        """Every path or pattern that the dataset reads."""
        listed = (path for entry in self.accepted.values() for path in entry.files)
        return tuple(dict.fromkeys((*self.spectra, *self.psms, *listed, *self.fasta, *self.design.paths)))

    @property
    def has_only_proteins(self) -> bool:
        """Then it serves other datasets, as entrapment or as contaminants."""
        return bool(self.fasta) and not (self.spectra or self.psms or self.accepted or self.simulation)

    @property
    def has_only_lists(self) -> bool:
        """Then there is nothing to search or to rank."""
        return bool(self.accepted) and not (self.spectra or self.psms)

    def pinned(self, pattern: str) -> list[str]:
        """The keys of `files` that a path or pattern names."""
        if pattern in self.files:
            return [pattern]
        return [path for path in self.files if "*" in pattern and PurePosixPath(path).match(pattern)]

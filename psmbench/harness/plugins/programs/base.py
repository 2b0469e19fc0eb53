"""The contract between an outside program's adapter and the harness."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, ClassVar

import pandas as pd
from pydantic import AfterValidator

from psmbench.chemistry.tolerance import Tolerance
from psmbench.formats.text.cells import Cells
from psmbench.harness.execution.worker import describe_exit
from psmbench.search.settings import SearchSettings
from psmbench.support.errors import InputError, Unavailable
from psmbench.support.settings import Method
from psmbench.tables.psms import PsmTable

_VERSION_SECONDS = 120

ToleranceText = Annotated[str, AfterValidator(lambda text: str(Tolerance.parse(text)))]


@dataclass(frozen=True)
class Call:
    """One run of a program, in a scratch folder that holds its input."""

    work: Path
    executable: str
    suite_folder: Path
    seed: int
    version: str | None = None
    notes: list[str] = field(default_factory=list)  # for the results
    shown_name: str = ""  # by default the executable's

    @property
    def name(self) -> str:
        return self.shown_name or Path(self.executable).name

    @property
    def versions(self) -> dict[str, str]:
        return {self.name: self.version} if self.version else {}

    @property
    def pin(self) -> Path:
        return self.work / "input.pin"

    @property
    def spectra(self) -> Path:
        return self.work / "spectra.mgf"

    @property
    def fasta(self) -> Path:
        return self.work / "proteins.fasta"

    def run(self, *arguments: object, through: Sequence[object] = ()) -> str:
        """Run it without a shell, and return what it printed. The job's time limit ends it with its worker.

        `through` is the start of a command that is to run it.
        """
        name, command = self.name, list(map(str, (*through, self.executable, *arguments)))
        try:
            ended = subprocess.run(command, cwd=self.work, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        except OSError as error:
            raise InputError(f"cannot start {name}: {error.strerror or error}") from error
        printed = ended.stdout.decode(errors="replace")
        print(printed, end="", file=sys.stderr)
        if ended.returncode:
            last_line = printed.strip().rpartition("\n")[2].strip()[:300]
            raise InputError(f"{name} failed ({describe_exit(ended.returncode)}){': ' if last_line else ''}{last_line}")
        return printed

    def output(self, *patterns: str) -> list[Path]:
        """The files that the program was to write."""
        found = sorted({path for pattern in patterns for path in self.work.glob(pattern)})
        if not found:
            raise InputError(f"{self.name} did not write {patterns[0]}")
        return found


def stated_version(pattern: str, *command: str) -> str | None:
    """The first group of `pattern` in what a command prints, however it exits."""
    with tempfile.TemporaryDirectory() as work:
        try:
            ended = subprocess.run(command, cwd=work, input=b"", capture_output=True, timeout=_VERSION_SECONDS)
        except (OSError, subprocess.TimeoutExpired):
            return None
    found = re.search(pattern, (ended.stdout + ended.stderr).decode(errors="replace"))
    return found[1].strip() if found else None


def with_plain_rows(table: PsmTable) -> PsmTable:
    """For a program that takes no starting weights, and wants as many cells in each row of a PIN as in its header."""
    proteins = table.frame["proteins"].str.replace(";", ",", regex=False)
    return replace(table, frame=table.frame.assign(proteins=proteins), direction={})


class Outside(Method):
    """A method that another program carries out."""

    executable: str | None = None  # a name on PATH, or a path relative to the suite

    variable: ClassVar[str] = ""  # of the environment, which names the executable where a suite does not
    usual_names: ClassVar[tuple[str, ...]] = ()

    def executable_names(self) -> tuple[str, ...]:
        if self.executable:
            return (self.executable,)
        if named := os.path.expanduser(os.environ.get(self.variable, "")):  # noqa: PTH111
            return (str(Path(named).absolute()) if Path(named).name != named else named,)
        return self.usual_names

    def locate(self, folder: Path) -> str:
        names = self.executable_names()
        for name in names:
            if found := shutil.which(folder / os.path.expanduser(name) if Path(name).name != name else name):  # noqa: PTH111
                return str(Path(found).absolute())
        raise Unavailable(f"the program {' or '.join(names)} is not installed, or not on PATH")

    def version(self, executable: str) -> str | None:
        """Text that changes whenever the program's behaviour may. Without any, its results cannot be reused."""
        return None

    def shown_name(self, executable: str) -> str:
        return Path(executable).name

    @contextmanager
    def calling(self, scratch: Path | None, suite_folder: Path, seed: int) -> Iterator[Call]:
        """A call with a folder of its own within `scratch`, or else within the system's."""
        executable = self.locate(suite_folder)
        version, name = self.version(executable), self.shown_name(executable)
        with tempfile.TemporaryDirectory(dir=scratch) as work:
            yield Call(Path(work), executable, suite_folder, seed, version, shown_name=name)


class Program(Outside):
    """Either rescores a PIN or searches spectra. It sees the labels, so psmbench does not vouch for its training."""

    score: str = "score"  # the column of its output to rank by
    higher_is_better: bool = True

    # True if the program itself decides which way its score runs, so that the labels must show it.
    chooses_direction: ClassVar[bool] = False
    # True if it knows the FASTA's decoys only by psmbench's prefix. Its proteins then go by aliases.
    needs_our_decoy_tag: ClassVar[bool] = False

    @property
    def searches(self) -> bool:
        return False

    @property
    def uses_seed(self) -> bool:
        return True

    def pin_table(self, table: PsmTable) -> PsmTable:
        """The same rows in the same order, in the form that the program accepts."""
        return table

    def rescore(self, call: Call) -> pd.Series:
        """Scores of the PSMs in `call.pin`, decoys included, indexed by SpecId."""
        raise NotImplementedError

    def search(self, call: Call, settings: SearchSettings, *, has_decoys: bool) -> PsmTable:
        """Target and decoy PSMs of `call.spectra` against `call.fasta`."""
        raise NotImplementedError

    def read_scores(self, paths: Iterable[Path]) -> pd.Series:
        """The `score` column of some tables, by their SpecId or PSMId."""
        parts = []
        for path in paths:
            cells = Cells(path, overflow=("proteinIds", "Proteins"))
            identifier, score = cells.find("SpecId", "PSMId"), cells.find(self.score, f"mokapot {self.score}")
            if not (identifier and score):
                raise InputError(f"the program's {path.name} needs the columns SpecId and {self.score}")
            parts.append(pd.Series(cells.numbers(score), index=cells.text(identifier).to_pandas()))
        return pd.concat(parts)


class Engine(Program):
    """A search engine that draws no random numbers."""

    needs_our_decoy_tag: ClassVar[bool] = True

    @property
    def searches(self) -> bool:
        return True

    @property
    def uses_seed(self) -> bool:
        return False

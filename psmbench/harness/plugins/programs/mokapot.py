"""An adapter for the mokapot program, which usually lives in a Python environment of its own."""

import re
import shutil
from pathlib import Path
from typing import ClassVar

import pandas as pd

from psmbench.harness.plugins.programs.base import Call, Program, stated_version, with_plain_rows
from psmbench.harness.plugins.programs.python_package import package_version
from psmbench.tables.psms import PsmTable

# mokapot 0.10 never hands its --seed to the generators that split the folds, so they are seeded from outside.
_START_SEEDED = """
import runpy, sys
import numpy

seeds, make = numpy.random.SeedSequence(int(sys.argv[1])), numpy.random.default_rng
numpy.random.default_rng = lambda seed=None: make(seeds.spawn(1)[0] if seed is None else seed)
sys.argv = sys.argv[2:]
runpy.run_path(sys.argv[0], run_name="__main__")
"""
# A script's first line, or the second that pip writes where the path is long or has spaces.
_INTERPRETER = re.compile(r"""#!(?:/bin/sh\n'''exec' ["']?|\S*/env +| *)([^"'\n]*python[\d.]*)["']?(?:\s|$)""")


class Mokapot(Program):
    """The mokapot program, with its own cross-validation."""

    arguments: tuple[str, ...] = ()

    variable: ClassVar[str] = "PSMBENCH_MOKAPOT"
    usual_names: ClassVar[tuple[str, ...]] = ("mokapot",)
    # Where training does not help, it reports its best feature as it is, whichever way that runs.
    chooses_direction: ClassVar[bool] = True

    def version(self, executable: str) -> str | None:
        python = _python_of(executable)
        described = python and package_version(python, "mokapot", "mokapot")
        return described or stated_version(r"mokapot version (\d[\w.+]*\w)", executable, "--help")

    def pin_table(self, table: PsmTable) -> PsmTable:
        return with_plain_rows(table)

    def rescore(self, call: Call) -> pd.Series:
        arguments = (call.pin, "--keep_decoys", "--seed", call.seed, "--dest_dir", call.work, *self.arguments)
        python, is_old = _python_of(call.executable), (call.version or "").startswith("0.10")
        if python and is_old:
            call.run(*arguments, through=(python, "-c", _START_SEEDED, call.seed))
        else:
            call.run(*arguments)
            if is_old:
                call.notes.append("mokapot 0.10 ignores the seed unless `executable` is its own script, not a wrapper")
        return self.read_scores(call.output("*.psms.txt", "*.psms.tsv", "*.psms"))  # the names differ by version


def _python_of(script: str) -> str | None:
    with Path(script).open("rb") as handle:
        found = _INTERPRETER.match(handle.read(4096).decode(errors="replace"))
    return shutil.which(found[1]) if found else None

"""An adapter for the Percolator program."""

import re
from typing import ClassVar

import pandas as pd

from psmbench.harness.plugins.programs.base import Call, Program, stated_version
from psmbench.support.errors import InputError

_LARGEST_SEED = 20_000  # and its smallest is 1
_OLDEST = (3, 6)


class PercolatorProgram(Program):
    """The Percolator program, with its own cross-validation."""

    arguments: tuple[str, ...] = ()  # more of its options

    variable: ClassVar[str] = "PSMBENCH_PERCOLATOR"
    usual_names: ClassVar[tuple[str, ...]] = ("percolator",)

    def version(self, executable: str) -> str | None:
        return stated_version(r"Percolator version (\d+\.\d+[\w.-]*)", executable, "--help")

    def rescore(self, call: Call) -> pd.Series:
        if call.version and tuple(map(int, re.findall(r"\d+", call.version)[:2])) < _OLDEST:
            raise InputError(f"this is Percolator {call.version}, and psmbench needs 3.06 or later")
        call.run(
            "--no-analytics", "--post-processing-tdc", "--only-psms",
            "--seed", call.seed % _LARGEST_SEED + 1,
            "--results-psms", "target.psms.tsv", "--decoy-results-psms", "decoy.psms.tsv",
            *self.arguments, call.pin,
        )  # fmt: skip
        return self.read_scores([*call.output("target.psms.tsv"), *call.output("decoy.psms.tsv")])

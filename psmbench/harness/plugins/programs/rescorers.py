"""Adapters for Percolator and mokapot."""

from typing import ClassVar

import pandas as pd

from psmbench.harness.plugins.programs.base import Call, Program

_LARGEST_PERCOLATOR_SEED = 20_000  # and its smallest is 1


class PercolatorProgram(Program):
    """The Percolator program, with its own cross-validation."""

    arguments: tuple[str, ...] = ()  # more of its options

    usual_names: ClassVar[tuple[str, ...]] = ("percolator",)

    def rescore(self, call: Call) -> pd.Series:
        call.run(
            "--no-analytics", "--post-processing-tdc", "--only-psms",
            "--seed", call.seed % _LARGEST_PERCOLATOR_SEED + 1,
            "--results-psms", "target.psms.tsv", "--decoy-results-psms", "decoy.psms.tsv",
            *self.arguments, call.pin,
        )  # fmt: skip
        return self.read_scores([*call.output("target.psms.tsv"), *call.output("decoy.psms.tsv")])


class Mokapot(Program):
    """The mokapot program, with its own cross-validation."""

    arguments: tuple[str, ...] = ()

    usual_names: ClassVar[tuple[str, ...]] = ("mokapot",)

    def rescore(self, call: Call) -> pd.Series:
        call.run(call.pin, "--keep_decoys", "--seed", call.seed, "--dest_dir", call.work, *self.arguments)
        return self.read_scores(call.output("*.psms.txt", "*.psms.tsv", "*.psms"))  # the names differ by version

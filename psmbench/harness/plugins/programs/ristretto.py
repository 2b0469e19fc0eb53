"""An adapter for ristretto, the rescorer of MS²Rescore."""

from typing import ClassVar, Literal

import pandas as pd
from pydantic import Field

from psmbench.harness.plugins.programs.base import Call, Program, with_plain_rows
from psmbench.harness.plugins.programs.python_package import PythonPackage
from psmbench.tables.psms import PsmTable


class Ristretto(PythonPackage, Program):
    """The ristretto package, MS²Rescore's rescorer, with its own cross-validation."""

    model: Literal["svm", "lda"] = "svm"
    n_folds: int = Field(3, ge=2)
    train_fdr: float = Field(0.01, gt=0, le=1)
    max_iter: int = Field(10, ge=1)

    package: ClassVar[str] = "ristretto-ms"
    module: ClassVar[str] = "ristretto"
    variable: ClassVar[str] = "PSMBENCH_RISTRETTO"

    def pin_table(self, table: PsmTable) -> PsmTable:
        return with_plain_rows(table)

    def rescore(self, call: Call) -> pd.Series:
        self.drive(call, {**self.model_dump(include={"model", "n_folds", "train_fdr", "max_iter"}), "seed": call.seed})
        return self.read_scores(call.output("scores.tsv"))

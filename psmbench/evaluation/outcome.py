"""One method's results on one dataset with one seed, beside all that is known of the experiment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from psmbench.evaluation.conformance import protein_kda
from psmbench.evaluation.errors import Witness
from psmbench.evaluation.options import EvaluationOptions
from psmbench.evaluation.runs import peptides_by_run
from psmbench.search.settings import SearchSettings
from psmbench.tables.design import Design
from psmbench.tables.proteome import Proteome

# With this much entrapment, so few wrong matches land on the sample's proteins that the rest can pass for correct.
_RATIO_THAT_LABELS = 20


@dataclass(frozen=True, eq=False)
class Experiment:
    """What all methods on one dataset share."""

    design: Design = field(default_factory=Design)
    witness: Witness = field(default_factory=Witness)
    proteome: Proteome | None = None
    search: SearchSettings | None = None
    q: float = 0.01  # at which the dataset is read
    options: EvaluationOptions = field(default_factory=lambda: EvaluationOptions.parse({}))

    @cached_property
    def protein_kda(self) -> dict[str, float]:
        return protein_kda(self.proteome) if self.proteome else {}


@dataclass(frozen=True, eq=False)
class Outcome:
    experiment: Experiment
    tables: Mapping[str, pd.DataFrame]  # by level: only those at which the counts are the method's own
    details: Sequence[Mapping[str, Any]] = ()

    @cached_property
    def run_peptides(self) -> pd.DataFrame:
        return peptides_by_run(self.tables["psm"])

    @cached_property
    def targets(self) -> pd.DataFrame:
        return self.tables["psm"][~self.tables["psm"]["is_decoy"]]

    @cached_property
    def is_correct(self) -> np.ndarray | None:
        """Of each of `targets`: by the truth or, as Keller et al. did, by a large foreign database."""
        witness = self.experiment.witness
        if (wrong := witness.is_wrong(self.targets, "psm")) is not None:
            return ~wrong
        if witness.entrapment and (witness.ratio or 0) >= _RATIO_THAT_LABELS:
            return ~witness.entrapment.holds_all(self.targets["proteins"])
        return None

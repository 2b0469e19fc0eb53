"""What measures are given: one job's results beside all that is known of its experiment, and the facts of all jobs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from psmbench.chemistry.masses import mass_by_byte, water_mass
from psmbench.confidence.competition import peptide_winners, tie_breakers
from psmbench.confidence.qvalues import q_values
from psmbench.evaluation.errors import Witness
from psmbench.evaluation.options import EvaluationOptions
from psmbench.search.settings import SearchSettings
from psmbench.tables.design import Design
from psmbench.tables.proteome import Proteome
from psmbench.tables.psms import merge_isoleucine

# With this much entrapment, so few wrong matches land on the sample's proteins that the rest can pass for correct.
_RATIO_THAT_LABELS = 20
_UNKNOWN_RESIDUE = 110.0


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
    listed: pd.DataFrame | None = None  # `run sequence proteins` of a list of accepted peptides, which has no levels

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


@dataclass(frozen=True)
class DatasetFacts:
    """A dataset, searched one way."""

    source: str  # equal for all searches of the same data
    data_hash: str
    search: Mapping[str, Any] | None
    engine: str | None
    entrapment: str | None
    q: float
    new_decoys: float = 0.0  # the share of the decoys that each draw makes anew
    copies: int = 1  # of shuffled entrapment


@dataclass(frozen=True)
class JobFacts:
    subject: tuple[str | None, ...]  # equal for jobs of one method, whatever its label and parameters
    params: Mapping[str, Any]
    sample: int  # equal for seeds that saw the same spectra
    draw: int = 0  # equal for seeds that saw the same decoys and entrapment


@dataclass(frozen=True, eq=False)
class Jobs:
    """The finished jobs of a run, for the measures that look across seeds, methods or searches."""

    datasets: Mapping[str, DatasetFacts]  # by label
    facts: Mapping[tuple[str, str, int], JobFacts]  # by dataset, method and seed


def protein_kda(proteome: Proteome) -> dict[str, float]:
    """Average masses, by accession."""
    table = mass_by_byte("average")
    table[list(b"BJXZ")] = _UNKNOWN_RESIDUE
    return {
        accession: float(table[np.frombuffer(sequence.encode(), np.uint8)].sum() + water_mass("average")) / 1000
        for accession, sequence in zip(proteome.accessions, proteome.sequences, strict=True)
    }


def peptides_by_run(psms: pd.DataFrame) -> pd.DataFrame:
    """Each run's target peptides, best first, with the `q_value` and `rank` that the run alone gives them."""
    parts = []
    for _, run in psms.groupby("run", sort=False):
        best = run.iloc[peptide_winners(run, tie_breakers(run, 0))].sort_values("score", ascending=False, kind="stable")
        targets = best.assign(q_value=q_values(best["score"].to_numpy(), best["is_decoy"].to_numpy()))[
            ~best["is_decoy"]
        ]
        parts.append(targets.assign(rank=range(1, len(targets) + 1)))
    peptides = pd.concat(parts, ignore_index=True) if parts else psms.assign(rank=0)
    return peptides.assign(peptide=merge_isoleucine(peptides["peptide"]))

"""Total and known peptides along a dilution series (Spivak et al. 2012, table 1 and figure 5)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from psmbench.confidence.assign import accepted, identification_curve
from psmbench.evaluation.measure import Measure, Metrics, Tables, has_psms_or_a_list, q_grid_with
from psmbench.evaluation.outcome import Outcome
from psmbench.tables.design import Design

DILUTION = "dilution"


def dilution_counts(peptides: pd.DataFrame, design: Design, thresholds: np.ndarray) -> pd.DataFrame:
    """`run fmol q total known` from `peptides_by_run`. A known peptide is in one of the spiked proteins."""
    found = accepted(peptides, thresholds.max())
    known = found[design.spiked.holds_any(found["proteins"])]
    return pd.concat(
        pd.DataFrame(
            {
                "run": name,
                "fmol": run.spike_fmol,
                "q": thresholds,
                "total": identification_curve(found[found["run"] == name], thresholds),
                "known": identification_curve(known[known["run"] == name], thresholds),
            }
        )
        for name, run in design.runs.items()
        if run.spike_fmol is not None
    )


def read_at(counts: pd.DataFrame, q: float) -> pd.DataFrame:
    return counts[(counts["q"] == q) | counts["q"].isna()]


def has_spikes(outcome: Outcome) -> bool:
    return any(run.spike_fmol is not None for run in outcome.experiment.design.runs.values())


class Dilution(Measure):
    needs = (has_psms_or_a_list, has_spikes)
    tables = (DILUTION,)

    def job_tables(self, outcome: Outcome) -> Tables:
        experiment = outcome.experiment
        if (listed := outcome.listed) is not None:  # all of it counts, at no known q-value
            counts = dilution_counts(listed.assign(is_decoy=False, q_value=0.0), experiment.design, np.zeros(1))
            yield DILUTION, counts.assign(q=np.nan)
        else:
            yield DILUTION, dilution_counts(outcome.run_peptides, experiment.design, q_grid_with(experiment.q))

    def job_metrics(self, outcome: Outcome, tables: Mapping[str, pd.DataFrame]) -> Metrics:
        read = read_at(tables[DILUTION], outcome.experiment.q)
        return {"dilution_total": read["total"].sum(), "dilution_known": read["known"].sum()}

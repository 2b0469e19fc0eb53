"""Counts at equal audited error, so that no method leads merely by being less conservative than another."""

from collections.abc import Mapping
from itertools import permutations

import pandas as pd

from psmbench.evaluation.measure import Measure, Metrics, Tables, has_witness
from psmbench.evaluation.outcome import Jobs, Outcome
from psmbench.evaluation.uncertainty import Count, mean_count, paired_difference

AUDITED_COUNTS, EQUAL_ERROR, EQUAL_ERROR_GAINS = "audited_counts", "equal_error", "equal_error_gains"


class EqualError(Measure):
    needs = (has_witness,)
    tables = (AUDITED_COUNTS, EQUAL_ERROR, EQUAL_ERROR_GAINS)

    def job_tables(self, outcome: Outcome) -> Tables:
        for level, results in outcome.tables.items():
            if count := Count.audited(results, level, outcome.experiment.q, outcome.experiment.witness):
                row = {"level": level, "observed": count.observed, "resampled": count.resampled}
                yield AUDITED_COUNTS, pd.DataFrame([row])

    def job_metrics(self, outcome: Outcome, tables: Mapping[str, pd.DataFrame]) -> Metrics:
        metrics: dict[str, float] = {}
        for row in tables[AUDITED_COUNTS].itertuples() if tables else ():
            found, name = mean_count([Count(row.observed, row.resampled)]), f"{row.level}_ids_audited"
            metrics |= {name: found["count"], f"{name}_low": found["low"], f"{name}_high": found["high"]}
        return metrics

    def pooled_tables(self, jobs: Jobs, tables: Mapping[str, pd.DataFrame]) -> Tables:
        for (dataset, level), rows in tables[AUDITED_COUNTS].groupby(["dataset", "level"], sort=False):
            counts: dict[str, dict[int, Count]] = {}
            for row in rows.itertuples():
                counts.setdefault(row.method, {})[row.seed] = Count(row.observed, row.resampled)
            means = [{"method": method} | mean_count(list(own.values())) for method, own in counts.items()]
            gains = [
                {"method": ours, "against": theirs} | paired_difference(counts[ours], counts[theirs])
                for ours, theirs in permutations(counts, 2)
                if counts[ours].keys() & counts[theirs].keys()
            ]
            yield EQUAL_ERROR, pd.DataFrame(means).assign(dataset=dataset, level=level)
            yield EQUAL_ERROR_GAINS, pd.DataFrame(gains).assign(dataset=dataset, level=level)

"""The FDR audit of every job, and its verdict over seeds. The statistics are in `evaluation.audit`."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from psmbench.evaluation.audit import AUDITED_Q, CURVE_Q, UPPER_ESTIMATORS, estimate_errors, judge, tally_errors
from psmbench.evaluation.measure import Measure, Metrics, Tables, has_witness
from psmbench.evaluation.outcome import Jobs, Outcome
from psmbench.evaluation.power import what_would_settle

TALLIES, ERRORS, VERDICTS = "error_tallies", "errors", "verdicts"


class Audit(Measure):
    needs = (has_witness,)
    tables = (TALLIES, ERRORS, VERDICTS)

    def job_tables(self, outcome: Outcome) -> Tables:
        thresholds = sorted({outcome.experiment.q, *AUDITED_Q, *CURVE_Q})
        for level, results in outcome.tables.items():
            if len(tally := tally_errors(results, level, outcome.experiment.witness, thresholds)):
                yield TALLIES, tally.assign(level=level)

    def job_metrics(self, outcome: Outcome, tables: Mapping[str, pd.DataFrame]) -> Metrics:
        metrics: dict[str, float] = {}
        for level, tally in tables[TALLIES].groupby("level", sort=False) if tables else ():
            read = tally[(tally["q"] == outcome.experiment.q) & (tally["accepted"] > 0)]
            errors = dict(zip(read["estimator"], np.minimum(read["wrong"] / read["accepted"], 1), strict=True))
            errors["audited"] = next((errors[name] for name in UPPER_ESTIMATORS if name in errors), np.nan)
            metrics |= {f"{level}_{name}_error": error for name, error in errors.items()}
        return metrics

    def pooled_tables(self, jobs: Jobs, tables: Mapping[str, pd.DataFrame]) -> Tables:
        """A search without entrapment takes the verdicts of the same search with it: of several, the firmest."""
        verdicts: dict[tuple[str, str, str], list[dict[str, Any]]] = {}
        for (dataset, method, level), rows in tables[TALLIES].groupby(["dataset", "method", "level"], sort=False):
            by_seed = dict(iter(rows.groupby("seed")))
            facts, read_at = [jobs.facts[dataset, method, seed] for seed in by_seed], jobs.datasets[dataset].q
            samples = [job.sample for job in facts]
            draws = min(len({job.draw for job in facts if job.sample == sample}) for sample in samples)
            estimates = estimate_errors(
                list(by_seed.values()),
                samples,
                draws=draws,
                new_entrapment=jobs.datasets[dataset].entrapment == "shuffled",
                new_decoys=jobs.datasets[dataset].new_decoys,
            )
            yield ERRORS, estimates.assign(dataset=dataset, method=method, level=level)
            about = {"dataset": dataset, "method": method, "level": level, "audited_on": dataset, "draws": draws}
            verdicts[dataset, method, level] = [
                about | judge(estimates, q) | {"to_settle": what_would_settle(estimates, q), "is_read": q == read_at}
                for q in sorted({read_at, *AUDITED_Q})
            ]
        ran = {job[:2] for job in jobs.facts}
        for (dataset, method, level), judged in sorted(verdicts.items(), key=lambda item: _precedence(item[1])):
            for plain in _searches_without_entrapment(jobs, dataset):
                if (plain, method) in ran:
                    verdicts.setdefault((plain, method, level), [row | {"dataset": plain} for row in judged])
        yield VERDICTS, pd.DataFrame([row for judged in verdicts.values() for row in judged])


def _precedence(judged: list[dict[str, Any]]) -> int:
    """One audit that rejects a claim outweighs any that accept it, since each kind is blind to some faults."""
    return ("invalid", "valid", "inconclusive").index(next(row["verdict"] for row in judged if row["is_read"]))


def _searches_without_entrapment(jobs: Jobs, label: str) -> Iterator[str]:
    entrapped = jobs.datasets[label]
    for name, other in jobs.datasets.items() if entrapped.entrapment else ():
        same = (other.source, other.search, other.engine) == (entrapped.source, entrapped.search, entrapped.engine)
        if same and not other.entrapment:
            yield name

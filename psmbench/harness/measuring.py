"""Hand each finished job to every measure, then pool and compare what they return."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import pandas as pd

from psmbench.evaluation.errors import Witness
from psmbench.evaluation.measures import MEASURES
from psmbench.evaluation.options import EvaluationOptions
from psmbench.evaluation.outcome import Experiment, Outcome
from psmbench.harness.pooling import pooled_tables
from psmbench.harness.records import Job
from psmbench.harness.results import Results
from psmbench.search.settings import SearchSettings
from psmbench.support.hashing import digest
from psmbench.support.progress import progress


def measure_results(results: Results, previous: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Every table that has rows. Those of `previous` are kept for the jobs that have not changed."""
    jobs = {_job_key(results, job): job for job in results.done() if job.levels}
    parts: defaultdict[str, list[pd.DataFrame]] = defaultdict(list)
    for name, table in previous.items():
        if "job" in table:
            parts[name].append(table[table["job"].isin(jobs)])
    known = {key for table in parts.get("counts", ()) for key in table["job"]}

    experiments: dict[tuple[str, str, str], Experiment] = {}
    pending = sorted(jobs.keys() - known, key=lambda key: (jobs[key].dataset, jobs[key].seed))
    with progress("Evaluating", len(pending)) as advance:
        for key in pending:
            job = jobs[key]
            shared = (job.dataset, results.draw(job).knowledge, _options(results, job).model_dump_json())
            experiments = {shared: experiments.get(shared) or _experiment(results, job)}  # one in memory at a time
            for name, table in _measured(results, job, experiments[shared]):
                parts[name].append(table.assign(dataset=job.dataset, method=job.method, seed=job.seed, job=key))
            advance(1)

    place = {key: number for number, key in enumerate(jobs)}
    tables = _joined(parts)
    tables = {
        name: table.sort_values("job", key=lambda keys: keys.map(place), kind="stable")
        for name, table in tables.items()
    }
    parts = defaultdict(list, {name: [table] for name, table in tables.items()})
    for name, table in pooled_tables(results, tables):
        parts[name].append(table)
    return _joined(parts)


def _joined(parts: Mapping[str, list[pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    filled = {name: [table for table in tables if len(table)] for name, tables in parts.items()}
    return {name: pd.concat(tables, ignore_index=True) for name, tables in filled.items() if tables}


def _options(results: Results, job: Job) -> EvaluationOptions:
    """Those of the suite that was run, over those of the included one that asked for the job."""
    stated = {key: value for name in job.suites for key, value in results.suites[name].evaluation.items()}
    return EvaluationOptions.parse(stated | results.suite.evaluation, "[evaluation]")


def _job_key(results: Results, job: Job) -> str:
    read_at = results.datasets[job.dataset].read_at_q
    return digest(job.id, job.key, job.levels, results.draw(job).knowledge, read_at, _options(results, job))[:24]


def _experiment(results: Results, job: Job) -> Experiment:
    dataset, design = results.datasets[job.dataset], results.design(job)
    witness = Witness(results.truth(job), design.entrapment, design.entrapment_ratio, results.entrapped(job))
    return Experiment(
        design=design,
        witness=Witness() if dataset.timing_only else witness,
        proteome=results.proteome(job) if any(run.slice_kda for run in design.runs.values()) else None,
        search=SearchSettings.parse(dataset.search) if dataset.search else None,
        q=dataset.read_at_q,
        options=_options(results, job),
    )


def _measured(results: Results, job: Job, experiment: Experiment) -> Iterator[tuple[str, pd.DataFrame]]:
    tables = {level: table for level in job.levels if (table := results.table(job, level)) is not None}
    outcome = Outcome(experiment, tables, results.details(job))
    for measure in MEASURES:
        yield from measure(outcome)

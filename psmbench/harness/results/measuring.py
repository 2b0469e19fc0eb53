"""Hand each finished job to every measure, and then all jobs together."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from psmbench.evaluation.errors import Witness
from psmbench.evaluation.measure import Measure, Metrics, Tables, all_measures
from psmbench.evaluation.options import EvaluationOptions
from psmbench.evaluation.outcome import DatasetFacts, Experiment, JobFacts, Jobs, Outcome
from psmbench.harness.results.folder import Results
from psmbench.harness.results.records import LISTED, MEASURE_PREFIX, Job
from psmbench.search.settings import SearchSettings
from psmbench.support.hashing import digest
from psmbench.support.progress import progress


def measure_results(results: Results, previous: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Every table that has rows. Those of `previous` are kept for the jobs that have not changed."""
    measures = all_measures().values()
    jobs = {_job_key(results, job): job for job in results.done() if job.levels or job.is_list}
    kept = [(name, table[table["job"].isin(jobs)]) for name, table in previous.items() if "job" in table]
    known = {key for _, table in kept for key in table["job"].unique()}
    new = _of_jobs(results, {key: job for key, job in jobs.items() if key not in known}, measures)
    place = {key: number for number, key in enumerate(jobs)}
    tables = {
        name: table.sort_values("job", key=lambda keys: keys.map(place), kind="stable")
        for name, table in _joined([*kept, *new]).items()
    }
    return _joined([*tables.items(), *_over_jobs(results, tables, measures), *_of_own_measures(results)])


def _of_jobs(results: Results, jobs: Mapping[str, Job], measures: Iterable[Measure]) -> Tables:
    experiments: dict[tuple[str, str, str], Experiment] = {}
    with progress("Evaluating", len(jobs)) as advance:
        for key, job in sorted(jobs.items(), key=lambda item: (item[1].dataset, item[1].seed)):
            shared = (job.dataset, results.draw(job).knowledge, _options(results, job).model_dump_json())
            experiments = {shared: experiments.get(shared) or _experiment(results, job)}  # one in memory at a time
            for name, table in _measured(results, job, experiments[shared], measures):
                yield name, table.assign(dataset=job.dataset, method=job.method, seed=job.seed, job=key)
            advance(1)


def _measured(results: Results, job: Job, experiment: Experiment, measures: Iterable[Measure]) -> Tables:
    levels = {level: table for level in job.levels if (table := results.table(job, level)) is not None}
    outcome = Outcome(experiment, levels, results.details(job), results.table(job, LISTED) if job.is_list else None)
    for measure in measures:
        tables, metrics = measure.of_job(outcome)
        yield from tables.items()
        yield "metrics", _as_table(metrics)


def _over_jobs(results: Results, of_jobs: Mapping[str, pd.DataFrame], measures: Iterable[Measure]) -> Tables:
    jobs = _facts(results)
    for measure in measures:
        if own := {name: of_jobs[name] for name in measure.tables if name in of_jobs}:
            pooled = measure.joined(measure.pooled_tables(jobs, own))
            yield from pooled.items()
            for dataset, method, metrics in measure.pooled_metrics(jobs, own | pooled):
                for job in results.done(dataset, method):
                    yield "metrics", _as_table(metrics).assign(dataset=dataset, method=method, seed=job.seed, job="")


def _of_own_measures(results: Results) -> Tables:
    """The run took them, since reading a results folder runs none of the user's code."""
    for job in (job for job in results.done() if job.measures):
        table = _as_table({MEASURE_PREFIX + name: value for name, value in job.measures.items()})
        yield "metrics", table.assign(dataset=job.dataset, method=job.method, seed=job.seed, job="")


def _as_table(metrics: Metrics) -> pd.DataFrame:
    return pd.DataFrame({"name": list(metrics), "value": np.array(list(metrics.values()), float)}).dropna()


def _joined(parts: Iterable[tuple[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    filled = defaultdict(list)
    for name, table in parts:
        if len(table):
            filled[name].append(table)
    return {name: pd.concat(tables, ignore_index=True) for name, tables in filled.items()}


def _facts(results: Results) -> Jobs:
    datasets = {
        label: DatasetFacts(
            data.source,
            data.data_hash,
            data.search,
            data.engine,
            data.entrapment,
            data.read_at_q,
            data.new_decoys,
            data.copies,
        )
        for label, data in results.datasets.items()
    }
    facts = {
        job.id: JobFacts((job.kind, job.name, job.ranker), job.params, draw.simulation_seed, draw.decoy_seed)
        for job in results.done()
        for draw in [results.draw(job)]
    }
    return Jobs(datasets, facts)


def _options(results: Results, job: Job) -> EvaluationOptions:
    """Those of the suite that was run, over those of the included one that asked for the job."""
    stated = {key: value for name in job.suites for key, value in results.suites[name].evaluation.items()}
    return EvaluationOptions.parse(stated | results.suite.evaluation, "[evaluation]")


def _job_key(results: Results, job: Job) -> str:
    read_at = results.datasets[job.dataset].read_at_q
    stage = job.key, job.finished  # one that runs again keeps its key
    return digest(job.id, stage, job.levels, results.draw(job).knowledge, read_at, _options(results, job))[:24]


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

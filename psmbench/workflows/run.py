"""`psmbench run` as a function."""

import logging
import shlex
import threading
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from psmbench.evaluation.options import EvaluationOptions
from psmbench.harness.execution.draws import further_seeds
from psmbench.harness.execution.executors import cluster_executor, local_executor
from psmbench.harness.execution.plan import Plan
from psmbench.harness.execution.reuse import with_needs
from psmbench.harness.execution.runner import last_record, refuse_foreign_files, run_jobs
from psmbench.harness.execution.selection import selected
from psmbench.harness.results.attempt import mark_finished, mark_unfinished
from psmbench.harness.results.evaluation import evaluate_results
from psmbench.harness.results.folder import Results
from psmbench.harness.results.history import add_to_history
from psmbench.harness.results.overview import overview_of_run
from psmbench.harness.results.records import Job
from psmbench.harness.results.store import Store
from psmbench.harness.results.summary import SUMMARY, problems, write_summary
from psmbench.harness.suites.in_memory import suite_of
from psmbench.harness.suites.measures import with_measures
from psmbench.harness.suites.pairings import Pairing, check_baseline, pairings
from psmbench.harness.suites.suite import Suite, load_suite, with_included
from psmbench.harness.tracking import mlflow_runs
from psmbench.harness.tracking.commits import commit_of
from psmbench.report.build import build_report, remove_report, report_files
from psmbench.report.contents import check_claims
from psmbench.support.display import Overview, Shown
from psmbench.support.errors import InputError, Unavailable
from psmbench.workflows.datasets import fetch_missing

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, repr=False)
class Run(Shown):
    results: Results  # with any results that were kept from earlier runs
    summary: pd.DataFrame
    report: Path | None
    logged_to: str | None  # the MLflow address, unless logging was off or failed
    mlflow_link: str | None = None  # to the comparison of the methods there
    failed: tuple[Job, ...] = ()  # the jobs that this run was asked for, and that did not finish

    def _overview(self) -> Overview:
        return overview_of_run(self.results.record, self.results.folder, self.summary, self.report)


def run(
    suite: str | Path | Mapping[str, Any] | Suite,
    output: str | Path = "results",
    *,
    seeds: int | Iterable[int] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    search_pieces: int | None = None,
    mlflow: bool = True,
    report: bool = True,
    force: bool = False,
    fetch: bool = False,
    methods: str | Iterable[str] = (),
    datasets: str | Iterable[str] = (),
) -> Run:
    """Run every method of a suite on its datasets, then count, audit, log and report.

    Args:
        suite: The name of a shipped suite, such as `quick`, the path of a suite's TOML file, or a dict with that
            file's keys. A dict's paths are relative to the working folder.
        output: The results folder. Finished work that it already holds is reused.
        seeds: A number of seeds, or the seeds themselves, in place of the suite's.
        jobs: How many jobs run at once on this machine.
        scheduler: The address of a Dask scheduler to run on instead.
        search_pieces: How many pieces each search is split into. By default, one for each Dask worker.
        mlflow: Whether to log the results to MLflow.
        report: Whether to write `report.html`.
        force: Run every search and job again, even if the folder holds it.
        fetch: First download the files that the suite's datasets lack, after logging their size.
        methods: Run only the methods with these labels. The folder's other results are kept, or else marked `stale`
            if their code, settings or inputs have changed.
        datasets: Run only on the datasets with these labels, in the same way.

    Returns:
        The run, with its `summary` table, its `results`, its `failed` jobs and the path of its `report`.

    Raises:
        Unavailable: If every job was skipped.

    Example:
        >>> ran = psmbench.run_suite("suite.toml", "results", mlflow=False, report=False)
        >>> ran.summary[["method", "level", "status"]].values.tolist()
        [['xcorr', 'psm', 'done'], ['xcorr', 'peptide', 'done']]
    """
    mark_unfinished(Path(output))
    if jobs < 1 or (search_pieces is not None and search_pieces < 1):
        raise InputError("the numbers of jobs and of search pieces must be at least 1")
    suites, pairs = _checked(suite, seeds)
    asked = [[names] if isinstance(names, str) else list(names) for names in (methods, datasets)]
    only = selected(pairs, *asked) if any(asked) else None
    chosen = [pair for pair in pairs if only is None or pair.id in only]

    store = Store(Path(output).absolute())
    refuse_foreign_files(store.results)
    if fetch:
        named = (
            each
            for pair in chosen
            for each in (pair.dataset.manifest, *pair.dataset.foreign, *pair.dataset.contaminants)
        )
        fetch_missing({(each.folder, each.paths): each for each in named}.values())
    uri = mlflow_runs.tracking_uri(store.results)
    commit = commit_of(suites[0].folder.absolute(), {file for pair in pairs for file in pair.files}, store.results)
    with store.locked():
        with cluster_executor(scheduler) if scheduler else local_executor(jobs) as executor:
            pieces = search_pieces or executor.search_pieces
            earlier = last.jobs if only and (last := last_record(store)) else ()
            plan_with = partial(Plan.of, store, pairs, pieces, only=only, earlier=earlier)
            plan = plan_with()
            if further := {} if force else further_seeds(plan, chosen):
                plan = plan_with(further)
            warming = threading.Thread(target=_warm_up, args=(store.results, uri if mlflow else ""), daemon=True)
            warming.start()
            results = run_jobs(suites, plan, executor, commit, force=force)
            if (wanted := further_seeds(plan, chosen, warn=True)) != further:
                logger.info("further draws for the audit's precision: %d", sum(map(len, wanted.values())))
                fresh = with_needs(task for each in plan.jobs.values() if not each.earlier for task in each.tasks)
                plan = plan_with(wanted)
                results = run_jobs(suites, plan, executor, commit, force=force, fresh=fresh)
        write_summary(results)
        warming.join()
        own = [job for job in results.jobs if not plan.jobs[job.id].earlier]
        if gone := dict.fromkeys(f"{job.method} on {job.dataset}" for job in earlier if job.id not in plan.jobs):
            logger.warning("not kept, since the suite no longer has them: %s", ", ".join(gone))
        if all(job.status == "skipped" for job in results.jobs):
            remove_report(store.results)
            first, *others = (line.removeprefix("skipped: ") for line in problems(results))
            more = f"; {Path(output) / SUMMARY} has the others' reasons" * bool(others)
            raise Unavailable(f"every job was skipped: {first}{more}")
        add_to_history(results)
        evaluation = evaluate_results(store.results)
        summary, logged = write_summary(results, evaluation), None
        page = build_report(store.results) if report else None
        if mlflow:
            try:
                logged = mlflow_runs.log_results(results, uri, evaluation, report_files(results))
            except Unavailable as reason:
                logger.warning(
                    "%s. Nothing is lost: log later with `psmbench log %s`", reason, shlex.quote(str(output))
                )
        mark_finished(store.results)
        if all(job.status == "skipped" for job in own):
            raise Unavailable(f"every selected job was skipped: {own[0].method} on {own[0].dataset}: {own[0].reason}")
        failed = tuple(job for job in results.failed if not plan.jobs[job.id].earlier)
        return Run(results, summary, page, logged.uri if logged else None, logged.link if logged else None, failed)


def _checked(
    suite: str | Path | Mapping[str, Any] | Suite, seeds: int | Iterable[int] | None
) -> tuple[list[Suite], list[Pairing]]:
    """The suite and those that it includes, and all that they run, with every name and parameter checked."""
    if not isinstance(suite, Suite):
        suite = suite_of(suite) if isinstance(suite, Mapping) else load_suite(suite)
    if seeds is not None:
        suite = suite.replace(seeds=seeds if isinstance(seeds, int) else tuple(seeds))
    suites = list(with_included(suite).values())
    for part in suites:
        EvaluationOptions.parse(part.evaluation, f"suite '{part.name}': evaluation")
        check_claims(part.claims)
    pairs = [pair for part in suites for pair in pairings(part)]
    for part in suites:
        check_baseline(part, pairs)
    return suites, with_measures(suites, pairs)


def _warm_up(folder: Path, uri: str) -> None:
    with suppress(Exception):  # logging tries again, and says what is wrong
        mlflow_runs.warm_up(folder, uri)

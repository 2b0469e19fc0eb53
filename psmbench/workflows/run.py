"""`psmbench run` as a function."""

import logging
import shlex
import threading
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from psmbench.evaluation.options import EvaluationOptions
from psmbench.harness.execution.draws import further_seeds
from psmbench.harness.execution.executors import cluster_executor, local_executor
from psmbench.harness.execution.plan import Plan
from psmbench.harness.execution.reuse import with_needs
from psmbench.harness.execution.runner import refuse_foreign_files, run_jobs
from psmbench.harness.results.attempt import mark_finished, mark_unfinished
from psmbench.harness.results.evaluation import evaluate_results
from psmbench.harness.results.folder import Results
from psmbench.harness.results.history import add_to_history
from psmbench.harness.results.overview import overview_of_run
from psmbench.harness.results.store import Store
from psmbench.harness.results.summary import SUMMARY, problems, write_summary
from psmbench.harness.suites.pairings import check_baseline, pairings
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
    results: Results  # `results.failed` lists the jobs that did not finish
    summary: pd.DataFrame
    report: Path | None
    logged_to: str | None  # the MLflow address, unless logging was off or failed
    mlflow_link: str | None = None  # to the comparison of the methods there

    def _overview(self) -> Overview:
        return overview_of_run(self.results.record, self.results.folder, self.summary, self.report)


def run(
    suite: str | Path | Suite,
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
) -> Run:
    """Run every method of a suite on its datasets, then count, audit, log and report.

    Args:
        suite: The name of a shipped suite, such as `quick`, or the path of a suite's TOML file.
        output: The results folder. Finished work that it already holds is reused.
        seeds: A number of seeds, or the seeds themselves, in place of the suite's.
        jobs: How many jobs run at once on this machine.
        scheduler: The address of a Dask scheduler to run on instead.
        search_pieces: How many pieces each search is split into. By default, one for each Dask worker.
        mlflow: Whether to log the results to MLflow.
        report: Whether to write `report.html`.
        force: Run every search and job again, even if the folder holds it.
        fetch: First download the files that the suite's datasets lack, after logging their size.

    Returns:
        The run, with its `summary` table, its `results` and the path of its `report`.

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
    chosen = suite if isinstance(suite, Suite) else load_suite(suite)
    if seeds is not None:
        chosen = chosen.replace(seeds=seeds if isinstance(seeds, int) else tuple(seeds))
    suites = list(with_included(chosen).values())
    for part in suites:
        EvaluationOptions.parse(part.evaluation, f"suite '{part.name}': evaluation")
        check_claims(part.claims)
    pairs = [pair for part in suites for pair in pairings(part)]
    for part in suites:
        check_baseline(part, pairs)

    store = Store(Path(output).absolute())
    refuse_foreign_files(store.results)
    if fetch:
        named = (
            each
            for pair in pairs
            for each in (pair.dataset.manifest, *pair.dataset.foreign, *pair.dataset.contaminants)
        )
        fetch_missing({(each.folder, each.paths): each for each in named}.values())
    uri = mlflow_runs.tracking_uri(store.results)
    commit = commit_of(chosen.folder.absolute(), {file for pair in pairs for file in pair.files}, store.results)
    with store.locked():
        with cluster_executor(scheduler) if scheduler else local_executor(jobs) as executor:
            pieces = search_pieces or executor.search_pieces
            plan = Plan.of(store, pairs, pieces)
            if further := {} if force else further_seeds(plan, pairs):
                plan = Plan.of(store, pairs, pieces, further)
            warming = threading.Thread(target=_warm_up, args=(store.results, uri if mlflow else ""), daemon=True)
            warming.start()
            results = run_jobs(suites, plan, executor, commit, force=force)
            if (wanted := further_seeds(plan, pairs, warn=True)) != further:
                logger.info("further draws for the audit's precision: %d", sum(map(len, wanted.values())))
                whole = Plan.of(store, pairs, pieces, wanted)
                results = run_jobs(suites, whole, executor, commit, force=force, fresh=with_needs(plan.tasks))
        write_summary(results)
        warming.join()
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
        return Run(results, summary, page, *((logged.uri, logged.link) if logged else (None, None)))


def _warm_up(folder: Path, uri: str) -> None:
    with suppress(Exception):  # logging tries again, and says what is wrong
        mlflow_runs.warm_up(folder, uri)

"""`psmbench run`."""

import os
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Annotated

import typer

_DEFAULT_OUTPUT = Path("results")


def run(
    suite: Annotated[str, typer.Argument(help="A suite's name, such as quick or real, or its TOML file.")],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="The results folder; work found in it is reused.")
    ] = _DEFAULT_OUTPUT,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=10_000, help="Replaces the suite's seeds.")
    ] = None,
    first_seed: Annotated[int, typer.Option(metavar="N", min=0, help="Where --seeds starts counting.")] = 0,
    method: Annotated[
        list[str] | None, typer.Option(metavar="LABEL", help="Run only this method, and keep DIR's other results.")
    ] = None,
    dataset: Annotated[
        list[str] | None, typer.Option(metavar="LABEL", help="Run only on this dataset, in the same way.")
    ] = None,
    jobs: Annotated[int, typer.Option(metavar="N", min=1, help="Jobs to run at once on this machine.")] = 1,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")] = None,
    search_pieces: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Split each search; by default one piece per Dask worker.")
    ] = None,
    mlflow: Annotated[bool, typer.Option(help="Log to MLFLOW_TRACKING_URI, or else to DIR/mlflow.db.")] = True,
    report: Annotated[bool, typer.Option(help="Write DIR/report.html.")] = True,
    force: Annotated[bool, typer.Option("--force", help="Run everything again, reusing nothing in DIR.")] = False,
    fetch: Annotated[bool, typer.Option("--fetch", help="First download the data that is missing.")] = False,
) -> None:
    """Run a suite's methods on its datasets, then count, audit, log and report."""
    from psmbench.harness.execution.worker import gpu_sharing
    from psmbench.harness.results.summary import leaderboard, problems
    from psmbench.harness.tracking.views import directions
    from psmbench.support.errors import InputError
    from psmbench.workflows.run import run as run_suite

    os.environ.update({**gpu_sharing(), **os.environ})  # this process imports the plug-ins too, which may start JAX
    if first_seed and not seeds:
        raise InputError("--first-seed needs --seeds")
    chosen = range(first_seed, first_seed + seeds) if seeds else None
    ran = run_suite(
        suite,
        output,
        seeds=chosen,
        jobs=jobs,
        scheduler=scheduler,
        search_pieces=search_pieces,
        mlflow=mlflow,
        report=report,
        force=force,
        fetch=fetch,
        methods=method or (),
        datasets=dataset or (),
    )
    if ran.results.done():
        typer.echo(leaderboard(ran.results, ran.summary))
    for line in problems(ran.results):
        typer.echo(line, err=True)
    typer.echo(f"Summary: {output / 'summary.tsv'}")
    if ran.report:
        typer.echo(f"Report:  {output / ran.report.name}")
    if ran.logged_to and ran.mlflow_link:
        typer.echo(directions(ran.logged_to, ran.mlflow_link))
    if ran.failed:
        raise typer.Exit(1)


def mark_results_of(arguments: Sequence[str]) -> None:
    """Mark the folder of a `run` before its flags are parsed: a misspelt one must not leave old results to be gated."""
    from psmbench.harness.results.attempt import mark_unfinished

    if list(arguments[:1]) != ["run"] or "--help" in arguments:
        return
    output = _DEFAULT_OUTPUT
    for before, argument in pairwise(arguments):
        if before in ("-o", "--output"):
            output = Path(argument)
        elif attached := re.fullmatch(r"(?:--output=|-o)(.+)", argument):
            output = Path(attached[1])
    mark_unfinished(output)

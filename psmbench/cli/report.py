"""`psmbench report`."""

from pathlib import Path
from typing import Annotated

import typer

Scan = Annotated[
    int | None, typer.Option(metavar="N", help="The scan whose spectrum is drawn; by default the best match.")
]
Run = Annotated[str | None, typer.Option(metavar="NAME", help="The scan's run, where there are several.")]
Dataset = Annotated[str | None, typer.Option(metavar="LABEL", help="The scan's dataset in the results.")]
Method = Annotated[str | None, typer.Option(metavar="LABEL", help="The method whose match of the scan is drawn.")]


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The output of `psmbench run`.")],
    output: Annotated[Path | None, typer.Option("-o", "--output", metavar="DIR", help="Write it here instead.")] = None,
    scan: Scan = None,
    run: Run = None,
    dataset: Dataset = None,
    method: Method = None,
    examples: Annotated[bool, typer.Option(help="Show a spectrum and the best PSMs of the data.")] = True,
    force: Annotated[bool, typer.Option("--force", help="Rebuild even if it is up to date.")] = False,
) -> None:
    """Rebuild the report, its figures and its tables from stored results."""
    from psmbench.workflows.report import report as build

    page = build(folder, output, scan=scan, run=run, dataset=dataset, method=method, examples=examples, force=force)
    typer.echo(f"The report is {page}, with figures/ and tables/ beside it")

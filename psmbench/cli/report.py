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
    show_method: Annotated[
        list[str] | None,
        typer.Option(metavar="LABEL", help="Draw only these methods, in this order; * matches any text."),
    ] = None,
    show_dataset: Annotated[
        list[str] | None, typer.Option(metavar="LABEL", help="Draw only these datasets, in this order.")
    ] = None,
    name: Annotated[
        list[str] | None, typer.Option(metavar="LABEL=NAME", help="What the report calls a method or a dataset.")
    ] = None,
    baseline: Annotated[str | None, typer.Option(metavar="LABEL", help="Measure gains from this method.")] = None,
    layout: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Such choices, for each figure; by default DIR/layout.toml.")
    ] = None,
    scan: Scan = None,
    run: Run = None,
    dataset: Dataset = None,
    method: Method = None,
    examples: Annotated[bool, typer.Option(help="Show a spectrum and the best PSMs of the data.")] = True,
    force: Annotated[bool, typer.Option("--force", help="Rebuild even if it is up to date.")] = False,
) -> None:
    """Rebuild the report, its figures and its tables from stored results."""
    from psmbench.workflows.report import report as build

    page = build(
        folder, output, scan=scan, run=run, dataset=dataset, method=method, layout=layout, show_methods=show_method,
        show_datasets=show_dataset, names=dict(map(_label_and_name, name or ())), baseline=baseline, examples=examples,
        force=force,
    )  # fmt: skip
    typer.echo(f"The report is {page}, with figures/ and tables/ beside it")


def _label_and_name(text: str) -> tuple[str, str]:
    """Split at the first = outside brackets, since a grid's labels have one inside."""
    from psmbench.support.errors import InputError

    for place, character in enumerate(text):
        if character == "=" and text.count("[", 0, place) <= text.count("]", 0, place):
            return text[:place], text[place + 1 :]
    raise InputError(f"--name takes LABEL=NAME, not '{text}'")

"""`psmbench diff`."""

from pathlib import Path
from typing import Annotated

import typer


def diff(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of `psmbench run`.")],
    method: Annotated[str, typer.Argument(help="A method's label. What only it accepts is gained.")],
    against: Annotated[str, typer.Argument(help="The label of the method to compare it with.")],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="OUT", help="For gained.tsv, lost.tsv and diff.html.")
    ],
    dataset: Annotated[str | None, typer.Option(metavar="LABEL", help="Needed if both ran on several.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="By default, the first that both have.")] = None,
    q: Annotated[
        float | None, typer.Option("--q", metavar="Q", help="The FDR; by default the dataset's, mostly 0.01.")
    ] = None,
    examples: Annotated[int, typer.Option(metavar="N", help="How many gained spectra to draw, and how many lost.")] = 3,
) -> None:
    """List the spectra that one method gains and loses against another."""
    from psmbench.report.diff.result import PAGE
    from psmbench.workflows.diff import diff as compare

    found = compare(folder, method, against, output, dataset=dataset, seed=seed, q=q, examples=examples)
    typer.echo(f"{found.as_text()}\n\nTables are in {output}; open {output / PAGE}")

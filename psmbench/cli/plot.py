"""`psmbench plot`."""

from pathlib import Path
from typing import Annotated

import typer

from psmbench.cli.report import Dataset, Method, Run, Scan


def plot(
    source: Annotated[list[Path], typer.Argument(help="Spectrum files, or the output folder of `psmbench run`.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="Ends in .pdf, .svg or .png.")],
    scan: Scan = None,
    run: Run = None,
    peptide: Annotated[str | None, typer.Option(metavar="TEXT", help="Such as PEPM[+15.9949]IDEK.")] = None,
    psms: Annotated[Path | None, typer.Option(metavar="FILE", help="Take the scan's best match from here.")] = None,
    charge: Annotated[int | None, typer.Option(metavar="Z", min=1, help="By default, what fits the precursor.")] = None,
    tolerance: Annotated[
        str | None, typer.Option(metavar="0.5Da|20ppm", help="Of fragments; by default the search's, or 0.5Da.")
    ] = None,
    dataset: Dataset = None,
    method: Method = None,
) -> None:
    """Draw a spectrum with a peptide's fragment ions marked."""
    from psmbench.workflows.plot import plot as draw

    written = draw(
        source, output, scan=scan, run=run, peptide=peptide, charge=charge, psms=psms, tolerance=tolerance,
        dataset=dataset, method=method,
    )  # fmt: skip
    typer.echo(f"Wrote {written}")

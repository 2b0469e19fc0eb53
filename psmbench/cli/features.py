"""`psmbench features`."""

from pathlib import Path
from typing import Annotated

import typer

from psmbench.cli.options import DecoyTag, Params, parse_params


def features(
    psms: Annotated[list[Path], typer.Argument(help="A search's output, with its decoys.")],
    generator: Annotated[str, typer.Option(metavar="NAME", help="A feature generator's name, or FILE.py:Name.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="A .parquet, .tsv or .pin file.")],
    spectra: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="The searched spectra, if the generator reads them.")
    ] = None,
    param: Params = None,
    seed: Annotated[int, typer.Option(help="For a generator that takes one.")] = 0,
    decoy_tag: DecoyTag = None,
) -> None:
    """Add a feature generator's columns to some PSMs."""
    from psmbench.workflows.features import features as generate

    table = generate(
        psms, generator, output, spectra=spectra, params=parse_params(param), seed=seed, decoy_tag=decoy_tag
    )
    typer.echo(f"Wrote {len(table):,} PSMs with {len(table.features()):,} features to {output}")

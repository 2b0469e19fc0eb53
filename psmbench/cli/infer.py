"""`psmbench infer`."""

from pathlib import Path
from typing import Annotated

import typer

from psmbench.cli.counts import print_counts
from psmbench.cli.options import DecoysPerTarget, DecoyTag, Params, Seed, Waive, parse_params


def infer(
    psms: Annotated[
        list[Path],
        typer.Argument(
            help="A search's PSMs, the folder that `rescore` wrote, or Percolator's target and decoy results."
        ),
    ],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="For proteins.tsv.")],
    fasta: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="The searched proteins, for their sizes; repeatable. Barista uses them."),
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="A protein method from `psmbench methods`, or FILE.py:Name.")
    ] = "picked",
    ranker: Annotated[
        str | None, typer.Option(metavar="NAME", help="Ranks PSMs that are not ranked yet.  [default: percolator]")
    ] = None,
    seed: Seed = 0,
    param: Params = None,
    ranker_param: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="A parameter of the ranker.")
    ] = None,
    decoy_tag: DecoyTag = None,
    decoys_per_target: DecoysPerTarget = None,
    waive: Waive = None,
) -> None:
    """Infer protein groups from PSMs, and give them q-values."""
    from psmbench.workflows.infer import infer as infer_files

    result = infer_files(
        psms,
        output,
        fasta=fasta or (),
        method=method,
        ranker=ranker,
        seed=seed,
        params=parse_params(param),
        ranker_params=parse_params(ranker_param, "--ranker-param"),
        decoy_tag=decoy_tag,
        decoys_per_target=decoys_per_target,
        waive=waive or (),
    )
    print_counts({"protein groups": result.proteins}, result.waived)
    typer.echo(f"Results are in {output}")

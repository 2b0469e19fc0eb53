"""`psmbench simulate-genome`."""

from pathlib import Path
from typing import Annotated

import typer

from psmbench.cli.options import parse_params


def simulate_genome(
    fasta: Annotated[list[Path], typer.Argument(help="The proteins that the genome will encode.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="Gets the genome and its annotation.")],
    bases: Annotated[int, typer.Option(metavar="N", help="Its size, unless the genes need more.")] = 10_000_000,
    seed: Annotated[int, typer.Option(min=0, help="Decides codons, introns and places.")] = 0,
    setting: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Other settings; see docs/six-frame.md.")
    ] = None,
) -> None:
    """Make a genome with introns and unannotated genes, to try `search --six-frame` on."""
    from psmbench.workflows.genome import write_genome

    genome = write_genome(fasta, output, seed=seed, **({"bases": bases} | parse_params(setting, "--set")))
    size, hidden = sum(map(len, genome.contigs.values())), len(genome.genes) - len(genome.annotated)
    typer.echo(f"A simulated genome of {size:,} bases and {len(genome.genes):,} genes, {hidden:,} of them unannotated")

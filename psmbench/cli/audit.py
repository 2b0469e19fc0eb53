"""`psmbench entrap` and `psmbench audit`."""

from pathlib import Path
from typing import Annotated

import typer


def entrap(
    fasta: Annotated[list[Path], typer.Argument(help="The sample's proteins.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="The FASTA to search.")],
    foreign: Annotated[
        list[Path] | None, typer.Option(metavar="FASTA", help="Entrap with another species, not with shuffles.")
    ] = None,
    contaminants: Annotated[
        list[Path] | None, typer.Option(metavar="FASTA", help="Further proteins that may be in the sample.")
    ] = None,
    copies: Annotated[int, typer.Option(metavar="N", help="Shuffled copies of each protein.")] = 1,
    enzyme: Annotated[str, typer.Option(metavar="NAME", help="The enzyme that the search will use.")] = "trypsin",
    seed: Annotated[int, typer.Option(help="Decides the shuffles.")] = 0,
) -> None:
    """Add proteins that cannot be in the sample to a FASTA, so that a search of it can be audited."""
    from psmbench.workflows.audit import entrap as write

    ratio = write(
        fasta, output, foreign=foreign or (), contaminants=contaminants or (), copies=copies, enzyme=enzyme, seed=seed
    )
    typer.echo(f"Wrote {output}, with no decoys. The ratio of entrapment peptides to original ones is {ratio:.3g}.")
    typer.echo("Search it with any tool, then give the results and this file to `psmbench audit`.")


def audit(
    results: Annotated[list[Path], typer.Argument(help="Any tool's PSMs, peptides or proteins, or psmbench's folder.")],
    fasta: Annotated[Path, typer.Option(metavar="FILE", help="The searched FASTA, from `psmbench entrap`.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="For audit.tsv and audit.png.")],
    level: Annotated[
        str | None, typer.Option(metavar="NAME", help="psm, peptide or protein, where the results do not tell.")
    ] = None,
    listed_at: Annotated[
        float | None, typer.Option(metavar="FDR", help="For a list without q-values, the FDR that it was cut at.")
    ] = None,
) -> None:
    """Judge whether a tool's q-values hold. The exit status is 1 if any claim is invalid."""
    from psmbench.workflows.audit import audit as audit_files

    table = audit_files(results, fasta, output, level=level, listed_at=listed_at)
    for row in table.itertuples():
        error = f", with an error of {row.lower_bound:.2%} to {row.error:.2%}" if row.accepted else ""
        typer.echo(f"{row.level} at {100 * row.q:g}%: {row.verdict}; {row.accepted:,} accepted{error}")
        if row.to_settle:
            typer.echo(f"  to settle it: {row.to_settle}")
    typer.echo(f"Results are in {output}")
    if (table["verdict"] == "invalid").any():
        raise typer.Exit(1)

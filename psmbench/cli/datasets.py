"""`psmbench datasets`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(help="List, describe, fetch and simulate datasets.", no_args_is_help=True, rich_markup_mode=None)

_NAME_HELP = "A name from `psmbench datasets list`, or a manifest (TOML)."
Name = Annotated[str, typer.Argument(metavar="NAME", help=_NAME_HELP)]


@app.command("list")
def list_command() -> None:
    """Show every dataset, and whether its files are here."""
    from psmbench.workflows.datasets import list_datasets

    table = list_datasets()
    rows = [list(table.columns), *table.astype(str).to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        typer.echo("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


@app.command()
def show(name: Name) -> None:
    """Describe one dataset, or check a manifest of your own.

    Shows its credit, search settings, design and files.
    """
    from psmbench.workflows.datasets import describe_dataset

    facts = describe_dataset(name)
    width = max(map(len, facts)) + 2
    for key, value in facts.items():
        typer.echo(key.ljust(width) + value.replace("\n", "\n" + " " * width))


@app.command()
def fetch(
    names: Annotated[list[str], typer.Argument(metavar="NAME...", help=_NAME_HELP)],
    into: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Not the cache, but a folder that PSMBENCH_DATA can then name.")
    ] = None,
) -> None:
    """Download datasets into the cache and check them. Files that are already here are not downloaded again."""
    from psmbench.datasets.catalogue import load_manifest
    from psmbench.workflows.datasets import fetch_dataset

    for name in names:  # a misspelt name is better found before a long download than after it
        load_manifest(name)
    for name in names:
        dataset = fetch_dataset(name, into=into)
        typer.echo(f"{dataset.name} is ready; files checked: {len(dataset.places)}")


@app.command()
def simulate(
    name: Name,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="A new or empty folder.")],
    seed: Annotated[int, typer.Option(metavar="N", help="Another seed gives another proteome and sample.")] = 0,
    spectra: Annotated[int | None, typer.Option(metavar="N", help="Spectra in each run.")] = None,
    fasta: Annotated[Path | None, typer.Option(metavar="F", help="Use these proteins, not generated ones.")] = None,
) -> None:
    """Write a simulated dataset to a folder.

    It gets MGF files, a FASTA, the truth and a manifest.
    """
    from psmbench.workflows.datasets import simulate_dataset

    manifest = simulate_dataset(name, output, seed=seed, spectra=spectra, fasta=fasta)
    typer.echo(f"Wrote a simulated dataset. Use {shlex.quote(str(manifest))} wherever a dataset's name goes.")

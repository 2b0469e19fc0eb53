"""`psmbench methods`."""

import json
from typing import Annotated

import typer


def methods(
    name: Annotated[str | None, typer.Argument(help="Show this method's parameters and their defaults.")] = None,
) -> None:
    """List the rankers, feature generators, protein methods, search scores, outside programs and studies."""
    from psmbench.workflows.methods import list_methods

    table = list_methods(name)
    width = table["name"].str.len().max()
    for kind, rows in table.groupby("kind", sort=False):
        typer.echo(f"{kind}:")
        for row in rows.itertuples():
            typer.echo(f"  {row.name:{width}}  {row.summary}")
            for key, value in row.parameters.items() if name else ():
                typer.echo(f"    {key} = {'(required)' if value is ... else json.dumps(value, default=repr)}")
    if not name:
        typer.echo(
            "\n`psmbench methods NAME` shows parameters. Your own method goes wherever a name does: FILE.py:Name"
        )

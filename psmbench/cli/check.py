"""`psmbench check`."""

from pathlib import Path
from typing import Annotated

import typer


def check(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The output of `psmbench run`.")],
    baseline: Annotated[Path, typer.Option(metavar="FILE", help="A TOML file that --update wrote.")],
    update: Annotated[bool, typer.Option("--update", help="Rewrite the baseline from this run.")] = False,
    tolerance: Annotated[
        float, typer.Option(metavar="SHARE", help="A count may always fall by this share, however small the noise.")
    ] = 0.01,
    markdown: Annotated[Path | None, typer.Option(metavar="FILE", help="By default DIR/check.md.")] = None,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="By default DIR/check.xml.")] = None,
) -> None:
    """Fail if identifications fell, or the audited error rose, by more than noise.

    Exit status: 0 passed; 1 worse, missing, failed, stale, invalid, or counted another way; 2 the data or settings
    differ from the baseline's, or the last run did not finish.
    """
    from psmbench.harness.gate.output import as_text
    from psmbench.workflows.check import check as check_folder

    comparison = check_folder(folder, baseline, update=update, tolerance=tolerance, markdown=markdown, junit=junit)
    typer.echo(as_text(comparison))
    if update:
        typer.echo(f"Wrote {baseline}")
    raise typer.Exit(comparison.exit_status)

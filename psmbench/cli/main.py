"""The `psmbench` command."""

import atexit
import gc
import logging
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from psmbench.cli import (
    audit,
    check,
    datasets,
    denovo,
    diff,
    features,
    genome,
    infer,
    log,
    methods,
    plot,
    report,
    rescore,
    run,
    search,
)
from psmbench.support.errors import InputError, Unavailable
from psmbench.support.version import VERSION

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
_COMMANDS: tuple[Callable[..., None], ...] = (
    run.run, report.report, diff.diff, check.check, log.log, methods.methods, search.search, features.features,
    rescore.rescore, infer.infer, audit.entrap, audit.audit, denovo.denovo, denovo.denovo_train, genome.simulate_genome,
    plot.plot,
)  # fmt: skip
for _command in _COMMANDS:
    # Left to itself, the list of commands cuts each summary off at the edge of the terminal.
    app.command(short_help=(_command.__doc__ or "").partition("\n")[0])(_command)
app.add_typer(datasets.app, name="datasets")


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"psmbench {VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Benchmark peptide and protein identification from tandem mass spectra.

    Start with: psmbench run quick -o results

    Exit status: 0 done, 1 a regression, a failed job or an invalid claim, 2 bad input.
    """


def main() -> None:
    # Imports and JAX's tracing make millions of objects that live to the end; sweeping them often only costs time.
    gc.set_threshold(200_000, 20, 20)
    atexit.register(gc.freeze)
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("psmbench: %(message)s"))
    logger = logging.getLogger("psmbench")
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    run.mark_results_of(sys.argv[1:])
    try:
        app(prog_name="psmbench")
    except (InputError, Unavailable) as error:
        typer.echo(f"psmbench: error: {error}", err=True)
        sys.exit(2)
    finally:
        logger.removeHandler(handler)

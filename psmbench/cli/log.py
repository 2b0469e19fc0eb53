"""`psmbench log`."""

from pathlib import Path
from typing import Annotated

import typer


def log(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The output of `psmbench run`.")],
    tracking_uri: Annotated[
        str | None, typer.Option(metavar="URI", help="By default MLFLOW_TRACKING_URI, or else DIR/mlflow.db.")
    ] = None,
) -> None:
    """Log stored results to MLflow. Jobs that are there already are not logged twice."""
    from psmbench.harness.tracking.views import directions
    from psmbench.workflows.log import log_folder

    logged = log_folder(folder, tracking_uri)
    typer.echo(f"Jobs logged: {logged.jobs}")
    typer.echo(directions(logged.uri, logged.link))

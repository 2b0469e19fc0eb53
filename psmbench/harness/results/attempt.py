"""A mark on earlier results from the moment another run is asked for until it ends, so that no gate passes them."""

from contextlib import suppress
from pathlib import Path

from psmbench.support.errors import InputError

_MARK = "stages/unfinished"


def mark_unfinished(folder: Path) -> None:
    """Only a folder that a run has made is written to."""
    with suppress(OSError, ValueError):
        if (folder / "results.json").is_file():
            (folder / _MARK).touch()


def mark_finished(folder: Path) -> None:
    (folder / _MARK).unlink(missing_ok=True)


def require_finished(folder: Path) -> None:
    if (folder / _MARK).exists():
        raise InputError(
            f"the last `psmbench run` into {folder} was refused or has not finished, so the results there may be an "
            "earlier run's; run it again"
        )

"""Writing PSMs: a whole table, or its rows as they come, so that one of any size needs little memory."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from psmbench.formats.delimited import tsv_lines, write_lines
from psmbench.formats.psms.native import write_parquet
from psmbench.formats.psms.pin_writer import pin_lines
from psmbench.formats.text.files import PathLike
from psmbench.support.errors import InputError
from psmbench.tables.psms import PsmTable

_WRITERS: dict[str, Callable[[Iterable[PsmTable], PathLike], None]] = {
    ".parquet": write_parquet,
    ".tsv": lambda parts, path: write_lines(path, (tsv_lines(part.frame) for part in parts)),
    ".pin": lambda parts, path: write_lines(path, map(pin_lines, parts)),
}


def check_psm_output(path: PathLike) -> None:
    """Raise unless `write_psms` knows this file's extension; cheap enough to call before a search."""
    if Path(path).suffix.lower() not in _WRITERS:
        raise InputError(f"cannot tell which format to write {path} in; end its name with {', '.join(_WRITERS)}")


def write_psms(table: PsmTable, path: PathLike) -> None:
    """Write atomically, in the format that the extension names. Only Parquet keeps the search settings."""
    write_psm_parts([table], path)


def write_psm_parts(parts: Iterable[PsmTable], path: PathLike) -> int:
    """`write_psms` for the rows of one part or more, with the same columns. Returns how many rows there were.

    The last part gives the notes. Nothing is at `path` until all is written.
    """
    check_psm_output(path)
    rows = 0

    def counted() -> Iterator[PsmTable]:
        nonlocal rows
        for part in parts:
            rows += len(part)
            yield part

    _WRITERS[Path(path).suffix.lower()](counted(), path)
    return rows

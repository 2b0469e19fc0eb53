"""Tables as text: read as spreadsheets save them, and written so that a spreadsheet runs nothing in them."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from psmbench.formats.text.cells import FORMULA, Cells, NotANumber
from psmbench.formats.text.files import PathLike
from psmbench.formats.text.strings import TEXT, as_text, end_to_end, join, matches, replace_where
from psmbench.support.compute import map_threads
from psmbench.support.errors import InputError
from psmbench.support.files import atomic_write

# Names that are text even when they look like numbers: a run called 001, the peptide NAN.
TEXT_COLUMNS = frozenset(
    {"run", "title", "peptide", "sequence", "partner", "protein", "proteins", "n_flank", "c_flank", "loci"}
    | {"dataset", "method"}
)
_HARMLESS = r"^(-|-(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)$"
_ROWS_PER_WRITE = 16_384


def read_table(path: PathLike, *, text: Collection[str] = TEXT_COLUMNS) -> pd.DataFrame:
    """A delimited file. Columns named in `text` stay text; others become booleans or numbers where all cells are."""
    cells = Cells(path)
    return pd.DataFrame(
        {
            name: cells.text(name).to_pandas() if {name, name.lower()} & {*text} else _typed(cells, name)
            for name in cells.names
        }
    )


def _typed(cells: Cells, name: str) -> Any:
    texts = cells.text(name)
    if cells.is_boolean(name):
        return cells.booleans(name)
    if matches(texts, r"^[-+]?\d+$").all():
        with suppress(InputError):
            return cells.integers(name)
    if matches(texts, r"(?i)\d|^[-+]?inf$|^nan$").any() or matches(texts, "^$").all():
        with suppress(NotANumber):
            return cells.numbers(name)
    return texts.to_pandas()


def neutralised(texts: pa.Array) -> pa.Array:
    """Texts with a quote mark before any that a spreadsheet would run as a formula. `Cells.text` removes it."""
    data, offsets = end_to_end(texts)
    if not np.isin(data[offsets[:-1][np.diff(offsets) > 0]], list(b"'=+-@\t\r")).any():
        return texts
    return replace_where(texts, matches(texts, FORMULA) & ~matches(texts, _HARMLESS), lambda found: join("'", found))


def _quoted(texts: pa.Array) -> pa.Array:
    data = end_to_end(texts)[0]
    if not ((data <= ord("\r")) | (data == ord('"'))).any():
        return texts
    special = matches(texts, r'["\t\r\n]')
    return replace_where(texts, special, lambda found: join('"', pc.replace_substring(found, '"', '""'), '"'))


def number_cells(numbers: pa.Array) -> pa.Array:
    """Numbers with the fewest digits that read back the same."""
    if pa.types.is_floating(numbers.type):
        with suppress(pa.ArrowInvalid):  # whole numbers print several times faster as integers
            numbers = numbers.cast(pa.int32())
    return numbers.cast(TEXT)


def _cells(column: pa.Array) -> pa.Array:
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return number_cells(column)
    return _quoted(neutralised(as_text(column)))


def arrow_column(values: pd.Series) -> pa.Array:
    """A frame's column, with NaN as null. Values of mixed or nested types become text."""
    with suppress(pa.ArrowException, OverflowError):
        column = pa.array(values, from_pandas=True)
        if not pa.types.is_nested(column.type):
            return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    return as_text(values.map(str, na_action="ignore").astype("str"))


class Lines(NamedTuple):
    """A table as text: its head, how many rows it has, and the cells of any run of them."""

    head: str
    rows: int
    cells_of: Callable[[slice], Sequence[pa.Array]]


def write_lines(path: PathLike, parts: Iterable[Lines]) -> None:
    """Write the first part's head, then all rows tab-separated, formatting a few thousand at a time on each thread."""

    def text(cells_of: Callable[[slice], Sequence[pa.Array]], start: int) -> memoryview:
        *first, last = cells_of(slice(start, start + _ROWS_PER_WRITE))
        return end_to_end(join(*first, join(last, "\n"), separator="\t"))[0].data

    def pieces() -> Iterator[Callable[[], bytes | memoryview]]:
        for place, part in enumerate(parts):
            if not place:
                yield part.head.encode
            yield from (partial(text, part.cells_of, start) for start in range(0, part.rows, _ROWS_PER_WRITE))

    with atomic_write(Path(path)) as scratch, scratch.open("wb") as handle:
        handle.writelines(map_threads(lambda piece: piece(), pieces()))


def tsv_lines(frame: pd.DataFrame) -> Lines:
    """Booleans as true and false, NaN as an empty cell, every digit of a float."""
    columns = [arrow_column(values) for _, values in frame.items()]
    header = "\t".join(_cells(pa.array(map(str, frame.columns), TEXT)).to_pylist())
    return Lines(header + "\n", len(frame) if columns else 0, lambda rows: [_cells(c[rows]) for c in columns])


def write_tsv(frame: pd.DataFrame, path: PathLike) -> None:
    """Write a table atomically."""
    write_lines(path, [tsv_lines(frame)])

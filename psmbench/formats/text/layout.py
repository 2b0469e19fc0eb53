"""Finding the delimiter, the header and the cells of a table, as programs write it and as spreadsheets save it."""

import csv
import io
import re
import statistics
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from psmbench.formats.text.files import BlankFile, PathLike, error_at
from psmbench.formats.text.limits import COLUMNS, RECORD_BYTES
from psmbench.formats.text.strings import TEXT
from psmbench.support.compute import map_threads
from psmbench.support.errors import InputError
from psmbench.support.ragged import concatenated_ranges

SAMPLE_LINES = 40
OVERFLOW = "\x01"  # no cell holds it, so that joined cells can be told from one cell with a list in it
_NUMBER = re.compile(r"\s*[-+]?\d+([.,]\d+)?\s*")


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header_line: int  # counted from 0
    header: tuple[str, ...]  # without the empty cells at its end
    sample: tuple[list[str], ...]  # the first rows below it


def _rows(text: str, delimiter: str) -> Any:
    csv.field_size_limit(min(RECORD_BYTES.value, 2**31 - 1))
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _filled(row: list[str]) -> int:
    return sum(map(bool, map(str.strip, row)))


def _layout(lines: list[str], delimiter: str) -> Layout:
    rows: list[list[str]] = [[] if line.startswith("# ") else next(_rows(line, delimiter), []) for line in lines]
    usual = statistics.median_high(list(filter(None, map(_filled, rows))) or [0])
    # A title, a date or a program's version above the header fills few cells.
    fewest = max(min(usual, 8) // 2 + 1, min(usual, 2))
    line = next((line for line, row in enumerate(rows) if _filled(row) >= fewest), 0)
    header = [cell.strip() for cell in rows[line]]
    while header and not header[-1]:
        header.pop()
    return Layout(delimiter, line, tuple(header), tuple(rows[line + 1 :]))


def find_layout(start: str) -> Layout:
    """The layout of the table that starts with this text."""
    lines = start.split("\n", SAMPLE_LINES)[:SAMPLE_LINES]
    if len((tabbed := _layout(lines, "\t")).header) > 1:
        return tabbed
    layouts = [tabbed, *(_layout(lines, delimiter) for delimiter in ";,")]
    return max(layouts, key=lambda found: (not any(map(_NUMBER.fullmatch, found.header)), len(found.header)))


class Grid:
    """The rows below a header. With `overflow`, cells beyond the header join the last column, after `OVERFLOW`."""

    def __init__(self, path: PathLike, data: bytes, *, overflow: bool) -> None:
        self._path, self._overflow = path, overflow
        blank_lines = re.match(rb"(?:[ \t,;]*+\n)++", data)
        start = blank_lines.end() if blank_lines else 0
        if not data[start : start + 1]:
            raise BlankFile(f"{path} is empty")
        starts = [start]
        while len(starts) <= SAMPLE_LINES and starts[-1] < len(data):
            starts.append(data.find(b"\n", starts[-1]) + 1 or len(data))
        self.layout = find_layout(data[start : starts[-1]].decode())
        if not self.layout.header:
            raise InputError(f"{path} has no header row")
        COLUMNS.check(len(self.layout.header), path)
        body_start = starts[self.layout.header_line + 1]
        self.header_line = data.count(b"\n", 0, start) + self.layout.header_line + 1
        self._body = self._with_full_direction_row(data[body_start:])

    def _with_full_direction_row(self, body: bytes) -> bytes:
        """A PIN's DefaultDirection row stops after its weights."""
        delimiter = self.layout.delimiter.encode()
        row = re.match(rb'(?i)[\s,;]*"?DefaultDirection.*', body) if self._overflow else None
        if not row:
            return body
        cells = next(_rows(row[0].rpartition(b"\n")[2].decode(), self.layout.delimiter))
        return b"".join([row[0], delimiter * (len(self.layout.header) - len(cells)), body[row.end() :]])

    def columns(self) -> list[pa.Array]:
        """Each column's cells as text, trimmed. Rows with no text in them are left out."""
        try:
            columns = self._quick_columns()
        except pa.ArrowInvalid:
            cells = zip(*(row for _, row in self._numbered_rows), strict=True)
            columns = [pa.array(column, TEXT) for column in cells] or [pa.array([], TEXT)] * len(self.layout.header)
        if b" " in self._body or not self._body.isascii():
            columns = [pc.utf8_trim_whitespace(column) for column in columns]
        blank = np.ones(len(columns[0]), dtype=bool)
        for column in columns:
            blank &= pc.binary_length(column).to_numpy() == 0
            if not blank.any():
                return columns
        return [column.filter(~blank) for column in columns]

    def line_of(self, row: int) -> int:
        return self._numbered_rows[row][0]

    def _quick_columns(self) -> list[pa.Array]:
        delimiter = self.layout.delimiter
        body: Any = self._body
        quoted = b'"' in body
        if quoted and (body.count(b'"') % 2 or f'{delimiter} "'.encode() in body):
            raise pa.ArrowInvalid("quotes that need a closer look")
        if self._overflow and not quoted:
            body = _join_overflow(body, ord(delimiter), len(self.layout.header))
        names = [str(place) for place in range(len(self.layout.header))]
        use_threads = len(body) > 2**22
        table = arrow_csv.read_csv(
            pa.py_buffer(body),
            arrow_csv.ReadOptions(column_names=names, use_threads=use_threads, block_size=2**20),
            arrow_csv.ParseOptions(delimiter=delimiter, quote_char='"' if quoted else False, newlines_in_values=quoted),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, TEXT), check_utf8=False),
        )
        joined = map_threads if use_threads else map
        return list(joined(pa.ChunkedArray.combine_chunks, table.columns))

    @cached_property
    def _numbered_rows(self) -> list[tuple[int, list[str]]]:
        return list(self._iter_rows())

    def _iter_rows(self) -> Iterator[tuple[int, list[str]]]:
        width = len(self.layout.header)
        reader = _rows(self._body.decode(), self.layout.delimiter)
        line = self.header_line + 1
        with suppress(csv.Error):
            for row in reader:
                if _filled(row) and not (len(row) == 1 < width and row[0].startswith("#")):
                    extra = [cell for cell in row[width:] if cell.strip()]
                    if len(row) < width or (extra and not self._overflow):
                        cause = "; is the file cut short, or a quote left open?" if len(row) < width else ""
                        raise error_at(self._path, line, f"{len(row)} fields where the header has {width}{cause}")
                    if "\n" in row[-1] and self.layout.delimiter in row[-1].partition("\n")[2]:
                        break
                    yield line, [*row[: width - 1], OVERFLOW.join([row[width - 1], *extra])]
                line = self.header_line + reader.line_num + 1
            else:
                return
        raise error_at(self._path, line, "a quote is left open")


def _join_overflow(body: bytes, delimiter: int, width: int) -> bytes | np.ndarray:
    codes = np.frombuffer(body, np.uint8)
    # Whole lines, a megabyte at a time, stay in the processor's cache.
    starts = sorted({0, *(body.find(b"\n", place) + 1 for place in range(2**20, len(body), 2**20))})
    pieces = zip(starts, [*starts[1:], len(body)], strict=True)
    found = map_threads(lambda ends: ends[0] + _extra_delimiters(codes[slice(*ends)], delimiter, width), pieces)
    extra = np.concatenate(list(found))
    if not len(extra):
        return body
    codes = codes.copy()
    codes[extra] = ord(OVERFLOW)
    return codes


def _extra_delimiters(codes: np.ndarray, delimiter: int, width: int) -> np.ndarray:
    delimiters = np.flatnonzero(codes == delimiter)
    before_line = np.searchsorted(delimiters, np.append(0, np.flatnonzero(codes == ord("\n"))))
    extra = np.maximum(np.diff(before_line, append=len(delimiters)) - (width - 1), 0)
    return delimiters[concatenated_ranges(before_line + width - 1, extra)]

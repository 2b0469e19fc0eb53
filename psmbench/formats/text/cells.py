"""A table's cells as text, and their meaning as numbers, whole numbers or truth values."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from psmbench.formats.text.files import PathLike, error_at, excerpt, read_bytes
from psmbench.formats.text.layout import OVERFLOW, Grid
from psmbench.formats.text.strings import join, mask, matches, parse_floats, replace_where
from psmbench.support.errors import InputError

FORMULA = r"^'*[=+\-@\t\r]"  # what a spreadsheet would run, or would after we remove one quote mark
_MISSING = r"(?i)^(|na|n/a|#n/a|null|none|-|#num!|#div/0!|#value!|#name\?|-?nan\(ind\))$"
_TRUE, _FALSE = ("true", "1", "yes", "wahr", "vrai", "verdadero"), ("false", "0", "no", "falsch", "faux", "falso")
_GROUPED = r"^[-+]?[1-9]\d{0,2}(GROUP\d{3})+(MARK\d*)?$"


class NotANumber(InputError):
    """A cell that was asked for as a number holds something else."""


def _grouped(group: str, mark: str) -> str:
    return _GROUPED.replace("GROUP", f"[{group}]").replace("MARK", f"[{mark}]")


def _decimal_mark(cells: list[str]) -> str | None:
    """The mark that the numbers among `cells` use. `1,234` and `1.234` tell nothing."""
    votes: Counter[str] = Counter()
    for mark, other in (".,", ",."):
        number = re.compile(rf"[-+]?[\d{other}]*[{mark}]\d+([eE][-+]?\d+)?")
        undecided = re.compile(_grouped(mark, other))
        votes[mark] = sum(bool(number.fullmatch(cell) and not undecided.match(cell)) for cell in cells)
    return votes.most_common(1)[0][0] if votes.total() else None


def key_of(name: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", name.lower())


class Cells:
    """A delimited file's columns. `overflow` spells the column that cells with no header join, after `OVERFLOW`."""

    def __init__(self, path: PathLike, *, overflow: Sequence[str] = ()) -> None:
        self.path = path
        self._grid = Grid(path, read_bytes(path), overflow=bool(overflow))
        header, columns = self._grid.layout.header, self._grid.columns()
        self._rows = np.arange(len(columns[0]))
        self._columns: dict[str, pa.Array] = {}
        self.unnamed: list[str] = []
        for place, (name, column) in enumerate(zip(header, columns, strict=True), 1):
            if name in self._columns:
                raise error_at(path, self._grid.header_line, f"the column {excerpt(name)} appears twice")
            if name:
                self._columns[name[1:] if re.match(f"'{FORMULA[1:]}", name) else name] = column
            elif pc.any(pc.not_equal(column, "")).as_py():
                self.unnamed.append(f"column_{place}")
                self._columns[self.unnamed[-1]] = column
        if len(header) > 1:  # files joined end to end repeat the header
            self.keep(~(mask(pc.equal(columns[0], header[0])) & mask(pc.equal(columns[1], header[1]))))
        if overflow and (open_ended := self.find(*overflow)) and open_ended != header[-1]:
            self._gather_overflow(open_ended)
        elif overflow and not open_ended:  # a delimiter at the end of each line must not stick to the last cell
            self._columns[self.names[-1]] = pc.utf8_rtrim(self._columns[self.names[-1]], OVERFLOW)

    def _gather_overflow(self, name: str) -> None:
        """For a column that is not the last, which is where the grid has put the extra cells."""
        *later, last = self.names[self.names.index(name) + 1 :]
        halves = pc.split_pattern(join(self._columns[last], OVERFLOW), OVERFLOW, max_splits=1)
        self._columns[last] = pc.list_element(halves, 0)
        beside = [self._columns[other] for other in later if other in self.unnamed]
        self._columns[name] = join(self._columns[name], *beside, pc.list_element(halves, 1), separator=OVERFLOW)

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def names(self) -> list[str]:
        return list(self._columns)

    def find(self, *spellings: str) -> str | None:
        """The name of the first column spelt in one of these ways, whatever its case, spaces and punctuation."""
        keys = {key_of(name): name for name in reversed(self._columns)}
        return next((keys[key] for key in map(key_of, spellings) if key in keys), None)

    def require(self, *spellings: str) -> str:
        if name := self.find(*spellings):
            return name
        raise error_at(self.path, self._grid.header_line, f"the header has no {spellings[0]} column")

    def keep(self, rows: np.ndarray) -> None:
        if not rows.all():
            self._rows = self._rows[rows]
            self._columns = {name: column.filter(rows) for name, column in self._columns.items()}

    def error(self, row: int, name: str, problem: str) -> InputError:
        cell = excerpt(self._columns[name][int(row)])
        return error_at(self.path, self._grid.line_of(self._rows[row]), f"{cell} in the column {name} {problem}")

    def refuse(self, rows: np.ndarray, name: str, problem: str) -> None:
        """Raise the error for the first masked row, if there is one."""
        if rows.any():
            raise self.error(int(rows.argmax()), name, problem)

    def text(self, name: str) -> pa.Array:
        column = self._columns[name]
        quoted = mask(pc.starts_with(column, "'"))
        if quoted.any():
            quoted &= matches(column, FORMULA)
        return replace_where(column, quoted, lambda texts: pc.utf8_slice_codeunits(texts, 1))

    @cached_property
    def _mark(self) -> str | None:
        return _decimal_mark([cell.strip() for row in self._grid.layout.sample for cell in row[:100]])

    def numbers(self, name: str) -> np.ndarray:
        """Float64, with NaN for a missing value."""
        if self._mark != ",":
            try:
                return np.require(self._columns[name].cast(pa.float64()).to_numpy(), requirements="W")
            except pa.ArrowInvalid:
                pass
        column = pc.if_else(matches(self._columns[name], _MISSING), None, self.text(name))
        column = pc.replace_substring(column, "\u2212", "-")
        spaced = matches(column, _grouped(" \xa0\u202f'\u2019", ".,"))
        column = replace_where(column, spaced, lambda texts: pc.replace_substring_regex(texts, r"[^\d.,+-]", ""))
        column = self._with_points(name, column)
        numbers = parse_floats(column, lambda row: NotANumber(self.error(row, name, "is not a number")))
        return np.require(numbers, requirements="W")

    def _with_points(self, name: str, column: pa.Array) -> pa.Array:
        with_comma = matches(column, ",")
        mark = self._mark or _decimal_mark(column.filter(with_comma)[:1000].to_pylist())
        if mark is None:
            problem = "may hold a decimal comma or a thousands separator; save the file with decimal points"
            self.refuse(matches(column, _grouped(",", ".")), name, problem)
            return column
        group = "," if mark == "." else "."
        grouped = matches(column, _grouped(group, mark))
        column = replace_where(column, grouped, lambda texts: pc.replace_substring(texts, group, ""))
        return pc.replace_substring(column, ",", ".") if mark == "," else column

    def integers(self, name: str, *, missing: int | None = None) -> np.ndarray:
        """Int64. An empty cell is `missing`, or an error if that is None."""
        try:
            return np.array(self._columns[name].cast(pa.int64()))
        except pa.ArrowInvalid:
            numbers = self.numbers(name)
        if missing is not None:
            numbers = np.where(np.isnan(numbers), missing, numbers)
        self.refuse(~(np.abs(numbers) < 2**53) | (numbers != np.trunc(numbers)), name, "is not a whole number")
        return numbers.astype(np.int64)

    def is_boolean(self, name: str) -> bool:
        words = pa.array([_TRUE[0], _FALSE[0], *_TRUE[3:], *_FALSE[3:]])
        return bool(pc.all(pc.is_in(pc.ascii_lower(self._columns[name]), words)).as_py())

    def booleans(self, name: str) -> np.ndarray:
        words = pc.ascii_lower(self._columns[name])
        true, false = (mask(pc.is_in(words, pa.array(spellings))) for spellings in (_TRUE, _FALSE))
        self.refuse(~(true | false), name, "is neither true nor false")
        return true

    def numbers_or_flags(self, name: str) -> np.ndarray:
        """`numbers`, or 0 and 1 for a column of true and false."""
        is_flag = len(self) and self._columns[name][0].as_py().lower() in (_TRUE[0], _FALSE[0])
        return self.booleans(name).astype(np.float64) if is_flag else self.numbers(name)

    def numeric_columns(self, names: Iterable[str], notes: list[str]) -> dict[str, np.ndarray]:
        """`numbers_or_flags` of each column. One of words, such as a user's remarks, is left out with a note."""
        columns = {}
        for name in names:
            try:
                columns[name] = self.numbers_or_flags(name)
            except NotANumber:
                if matches(self._columns[name], r"^[-+(]?[\d.,]+([eE][-+]?\d+)?\W?$").mean() >= 0.5:
                    raise
                notes.append(f"the column {name} is left out: it does not hold numbers")
        return columns

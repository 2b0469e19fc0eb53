"""What a section is made of. All text is plain: the writers escape it for HTML, LaTeX and spreadsheets."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import matplotlib.figure
import pandas as pd

MISSING = "\N{EN DASH}"


@dataclass(frozen=True, eq=False)
class _Exhibit:
    name: str
    caption: str

    @property
    def stem(self) -> str:
        """The name of its files. A number is added if it is taken."""
        return re.sub(r"[^a-z0-9]+", "-", self.name.lower()).strip("-")[:80]


@dataclass(frozen=True, eq=False)
class Figure(_Exhibit):
    drawing: matplotlib.figure.Figure
    narrow: matplotlib.figure.Figure | None = None  # for a phone, where stacking its panels would not do
    is_pooled: bool = False  # whether it rests on all methods together, so that none can be left out


@dataclass(frozen=True, eq=False)
class Table(_Exhibit):
    frame: pd.DataFrame
    formats: Mapping[str, str] = field(default_factory=dict)  # by column, such as "{:.1f}"; others: "{:,.0f}"
    group: str | None = None  # a column that is shown as headings between the rows
    verdicts: Sequence[str] = ()  # the columns that hold verdicts
    data: pd.DataFrame | None = None  # the numbers for the TSV file, where `frame` holds them as text

    @property
    def columns(self) -> list[str]:
        return [name for name in self.frame if name != self.group]

    def is_numeric(self, column: str) -> bool:
        return column in self.formats or self.frame[column].dtype.kind in "iuf"

    def rows(self) -> list[tuple[str | None, list[str]]]:
        """Each row's cells as text, after the heading that opens its group, if it is the group's first."""
        rows, last = [], None
        for record in self.frame.to_dict("records"):
            heading = str(record[self.group]) if self.group else None
            cells = [shown(record[name], self.formats.get(name, "{:,.0f}")) for name in self.columns]
            rows.append((heading if heading != last else None, cells))
            last = heading
        return rows


@dataclass(frozen=True)
class Cite:
    key: str  # of `contents.REFERENCES`


class Paragraph:
    """Text, with citations and with figures and tables, which stand for their numbers."""

    def __init__(self, *parts: str | Cite | Figure | Table) -> None:
        self.parts = parts

    def mapped(self, change: Callable[[Any], Any]) -> "Paragraph":
        return Paragraph(*map(change, self.parts))


Block = Paragraph | Figure | Table


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    blocks: Sequence[Block | None]  # None stands for a figure or table that had nothing to show


def shown(value: Any, pattern: str = "{:,.0f}") -> str:
    """A cell or a number in a sentence."""
    if isinstance(value, str):
        return value
    return MISSING if pd.isna(value) else pattern.format(value)


def percent(share: float) -> str:
    """0.01 as 1%."""
    return f"{100 * share:.3g}%"


def listed(names: Sequence[str]) -> str:
    """a, b and c."""
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

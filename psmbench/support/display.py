"""How results look at a prompt and in a notebook."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_ROWS, _COLUMNS, _NOTES, _CELL = 30, 16, 10, 60


@dataclass(frozen=True, eq=False)
class Overview:
    """All of it is plain text."""

    headline: str
    tables: Mapping[str, "pd.DataFrame"] = field(default_factory=dict)  # by caption
    notes: Sequence[str] = ()

    def html(self, rows: int = _ROWS) -> str:
        parts = [f"<p><b>{escape(self.headline)}</b></p>"]
        for caption, table in self.tables.items():
            cells = table.head(rows).iloc[:, :_COLUMNS].astype(object).map(_cell)
            more = f" (the first {rows} of {len(table):,} rows)" if len(table) > rows else ""
            more += f" (the first {_COLUMNS} of {table.shape[1]} columns)" if table.shape[1] > _COLUMNS else ""
            parts += [f"<p>{escape(caption)}{more}</p>", cells.to_html(index=False, border=0, escape=True)]
        if notes := [*self.notes[:_NOTES], *[f"and {len(self.notes) - _NOTES} more"] * (len(self.notes) > _NOTES)]:
            parts.append(f"<ul>{''.join(f'<li>{escape(note)}</li>' for note in notes)}</ul>")
        # The classes keep a notebook from reading a $ in a name as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


class Shown:
    """Gives a dataclass with `repr=False` one line for a prompt, and a few tables for a notebook."""

    def _overview(self) -> Overview:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._overview().headline}>"

    def _repr_html_(self) -> str:
        return self._overview().html()


def _cell(value: object) -> str:
    import pandas as pd

    if value is None or value is pd.NA or (isinstance(value, float) and value != value):
        return ""
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    text = str(value)
    return text if len(text) <= _CELL else f"{text[: _CELL - 1]}…"

"""Tables as LaTeX. They need the packages array, booktabs and longtable, and T1 font encoding."""

import numpy as np

from psmbench.report.blocks import Table
from psmbench.report.latex.text import FOREIGN_MACRO, escaped, is_foreign, unbroken

# Widths are in digits. A line is 178 mm, across both columns of a journal's page.
_LINES = {"footnotesize": 117, "scriptsize": 125}
_GAP, _BOLD, _EM, _CODE = 1.5, 1.17, 0.5, 9.5
_WIDTHS = dict.fromkeys(" ,.:;fijlrt()[]-'", 0.7) | dict.fromkeys("mw%+±=<>≤≥#&MW…—", 1.65)
_LEAST_OF_PROSE = 12


def latex_table(table: Table, label: str) -> str:
    rows, columns = table.rows(), table.columns
    head = [r"\toprule", _row([rf"\textbf{{{escaped(name)}}}" for name in columns]), r"\midrule"]
    size, kinds = _column_kinds(table, [cells for _, cells in rows])
    caption, listed = escaped(table.caption), escaped(table.caption, codes_only=True)
    # A list of tables is set before the macro is defined.
    lines = [
        rf"\begin{{longtable}}{{{kinds}}}",
        rf"\caption{f'[{{{listed}}}]' if listed != caption else ''}{{{caption}}}\label{{tab:{label}}}\\",
        *head, r"\endfirsthead", *head, r"\endhead",
    ]  # fmt: skip
    for heading, cells in rows:
        if heading is not None:
            lines.append(rf"\addlinespace\multicolumn{{{len(columns)}}}{{l}}{{\textit{{{escaped(heading)}}}}} \\*")
        lines.append(_row([escaped(cell) for cell in cells]))
    opening = [
        r"% Needs \usepackage[T1]{fontenc} \usepackage{array,booktabs,longtable}",
        rf"\begingroup\{size}\setlength{{\tabcolsep}}{{3pt}}\setlength{{\LTcapwidth}}{{\linewidth}}",
        *[FOREIGN_MACRO] * any(r"\psmbenchchar{" in line for line in lines),
    ]
    return "\n".join([*opening, *lines, r"\bottomrule", r"\end{longtable}", r"\endgroup", ""])


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _column_kinds(table: Table, rows: list[list[str]]) -> tuple[str, str]:
    """The size of type, and the columns. If the table is too wide, headings wrap first, and then cells."""
    columns = list(zip(table.columns, *rows, strict=True))
    natural = np.array([max([_BOLD * _width(head), *map(_width, cells)]) for head, *cells in columns])
    heads = np.array([_BOLD * _longest_word(head) for head, *_ in columns])
    bodies = np.maximum(heads, [max(map(_width, cells), default=0) for _, *cells in columns])
    least = np.maximum(heads, [max(map(_longest_word, cells), default=0) for _, *cells in columns])
    least = np.maximum(least, np.minimum(bodies, _LEAST_OF_PROSE))
    rooms = {size: line - _GAP * len(columns) for size, line in _LINES.items()}
    size = next((size for size, room in rooms.items() if least.sum() <= room), "scriptsize")
    widths = natural if natural.sum() <= rooms[size] else bodies
    if widths.sum() > rooms[size]:
        spare = np.sqrt(bodies - least)
        widths = np.minimum(bodies, least + max(0, rooms[size] - least.sum()) * spare / max(spare.sum(), 1))
    kinds = []
    for name, width, whole in zip(table.columns, widths, natural, strict=True):
        kind, side = ("r", "left") if table.is_numeric(name) else ("l", "right")
        kinds.append(kind if width >= whole else rf">{{\ragged{side}\arraybackslash}}p{{{width * _EM:.1f}em}}")
    return size, "".join(kinds)


def _width(text: str) -> float:
    return sum(_CODE if is_foreign(each) else _WIDTHS.get(each, 1.45 if each.isupper() else 1) for each in text)


def _longest_word(text: str) -> float:
    return max((_width(piece) for word in text.split() for piece in unbroken(word)), default=0)

"""Tables as LaTeX. They need the packages array, booktabs and longtable, and T1 font encoding."""

import re

from psmbench.report.blocks import Table

_ESCAPES = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\textquotedbl{}", "`": r"\textasciigrave{}",
    "[": "{[}", "]": "{]}", "*": "{*}",  # after a row's \\ these would be read as its options
    "≤": r"$\leq$", "≥": r"$\geq$", "±": r"$\pm$", "†": r"\dag{}", "…": r"\ldots{}", "\N{EN DASH}": r"\textendash{}",
    "\N{MINUS SIGN}": "$-$", "\N{MULTIPLICATION SIGN}": r"$\times$",
    **{special: f"\\{special}" for special in "&%$#_{}"},
}  # fmt: skip
_LINE_CHARACTERS = 115  # of \footnotesize text across a two-column page
_LONGEST_UNWRAPPED = 22
_BREAK_EVERY = 8


def escaped(text: str) -> str:
    """Text that LaTeX prints as it is. A long word, such as a peptide, may break after every few characters."""
    words = []
    for word in "".join(character if character.isprintable() else " " for character in text).split():
        step = _BREAK_EVERY if len(word) > _LONGEST_UNWRAPPED else len(word)
        pieces = (word[start : start + step].translate(str.maketrans(_ESCAPES)) for start in range(0, len(word), step))
        words.append(r"\allowbreak{}".join(pieces))
    return re.sub(r"(?<=-)(?=-)", "{}", " ".join(words))  # or two hyphens would make a dash


def latex_table(table: Table, label: str) -> str:
    rows, columns = table.rows(), table.columns
    head = [r"\toprule", _row([rf"\textbf{{{escaped(name)}}}" for name in columns]), r"\midrule"]
    lines = [
        r"% Needs \usepackage[T1]{fontenc} \usepackage{array,booktabs,longtable}",
        r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}\setlength{\LTcapwidth}{\linewidth}",
        rf"\begin{{longtable}}{{{_column_kinds(table, [cells for _, cells in rows])}}}",
        rf"\caption{{{escaped(table.caption)}}}\label{{tab:{label}}}\\",
        *head, r"\endfirsthead", *head, r"\endhead",
    ]  # fmt: skip
    for heading, cells in rows:
        if heading is not None:
            lines.append(rf"\addlinespace\multicolumn{{{len(columns)}}}{{l}}{{\textit{{{escaped(heading)}}}}} \\*")
        lines.append(_row([escaped(cell) for cell in cells]))
    return "\n".join([*lines, r"\bottomrule", r"\end{longtable}", r"\endgroup", ""])


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _column_kinds(table: Table, rows: list[list[str]]) -> str:
    """Numbers to the right. If the table is too wide, its columns of long text share what the others leave."""
    widths = [max(map(len, cells)) + 2 for cells in zip(table.columns, *rows, strict=True)]
    is_long = [
        width > _LONGEST_UNWRAPPED and not table.is_numeric(name)
        for name, width in zip(table.columns, widths, strict=True)
    ]
    wraps = [sum(widths) > _LINE_CHARACTERS and long for long in is_long]
    wrapped = sum(width**0.5 for width, wrap in zip(widths, wraps, strict=True) if wrap)
    left = max(
        0.12 * sum(wraps),
        0.95 - sum(width for width, wrap in zip(widths, wraps, strict=True) if not wrap) / _LINE_CHARACTERS,
    )
    return "".join(
        rf">{{\raggedright\arraybackslash}}p{{{left * width**0.5 / wrapped:.2f}\linewidth}}"
        if wrap
        else "r"
        if table.is_numeric(name)
        else "l"
        for name, width, wrap in zip(table.columns, widths, wraps, strict=True)
    )

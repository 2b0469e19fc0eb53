"""Compile exported tables, as an author's paper would."""

import re
import shutil
import subprocess

import pytest


def compiled(folder, tables, engine="pdflatex", width="178mm"):
    """(the PDF's text, by how many points its worst line is too wide)."""
    if not (shutil.which(engine) and shutil.which("pdftotext")):
        pytest.skip(f"needs {engine} and pdftotext, such as Debian's texlive-latex-recommended and poppler-utils")
    for number, table in enumerate(tables):
        (folder / f"table{number}.tex").write_text(table, encoding="utf-8")
    (folder / "paper.tex").write_text(
        r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{lmodern,array,booktabs,longtable}"
        rf"\setlength{{\textwidth}}{{{width}}}\setlength{{\oddsidemargin}}{{-10mm}}\begin{{document}}\listoftables"
        + "".join(rf"\input{{table{number}}}" for number in range(len(tables)))
        + r"\end{document}"
    )
    for _ in range(2):
        arguments = [engine, "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper"]
        ended = subprocess.run(arguments, cwd=folder, capture_output=True, text=True, errors="replace", timeout=300)
        assert ended.returncode == 0, ended.stdout[-2000:]
    log = (folder / "paper.log").read_text(errors="replace")
    assert "Missing character" not in log
    text = subprocess.check_output(["pdftotext", "-layout", "paper.pdf", "-"], cwd=folder).decode()
    return text, max(map(float, re.findall(r"Overfull \\hbox \(([\d.]+)pt", log)), default=0)

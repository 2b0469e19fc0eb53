"""Reading the code blocks of the manual, and following a page as its reader would."""

import logging
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from psmbench.cli.main import main

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
_BLOCK = re.compile(
    r"(?ms)(?:`([\w./-]+\.\w+)`:\n\n|(<!-- tested -->)\n)?^```(\w*)\n(.*?)^```(?:\n\n```text\n(.*?)^```)?"
)


class Block(NamedTuple):
    file: str  # that the text before it names
    mark: str  # `<!-- tested -->`, if that stands before it
    language: str
    text: str
    output: str  # a `text` block straight after it


def blocks(page):
    return [Block(*found) for found in _BLOCK.findall((DOCS / page).read_text("utf-8"))]


def python_of(page):
    return [block.text for block in blocks(page) if block.language == "python"]


def follow(page, languages=("console", "python"), *, run_options=(), stages=None):
    """In the working folder, save the files that the page names and run its blocks. Returns what each step printed.

    A page that marks some blocks as tested has only those run, and any other all those in `languages`.
    `run_options` are added to each `psmbench run`, whose new results folder starts with a copy of any `stages`.
    """
    found, printed, names = blocks(page), [], {"__name__": "example"}
    has_marks = any(block.mark for block in found)
    for block in found:
        if block.file and block.language in ("python", "toml"):
            Path(block.file).write_text(block.text, "utf-8")
        elif block.mark or (block.language in languages and not has_marks):
            outputs = []
            for step, shown in _steps(block):
                with redirect_stdout(StringIO()) as output:
                    if block.language == "python":
                        exec(compile(step, str(page), "exec"), names)
                    else:
                        _run_command(shlex.split(step, comments=True), run_options, stages)
                outputs.append(output.getvalue())
                assert is_like(shown, outputs[-1]), f"{page}\n$ {step}\n{outputs[-1]}"
            assert not block.mark or is_excerpt(block.output, "".join(outputs)), f"{page}\n{''.join(outputs)}"
            printed += outputs
    return Followed(printed, names)


class Followed(NamedTuple):
    printed: list[str]
    names: dict  # that its Python blocks defined


def _steps(block):
    """(command or code, what it is shown to print)."""
    if block.language == "python":
        return [(block.text, "...")]
    text = block.text.replace("\\\n", "")
    if block.language == "console":
        return [part.partition("\n")[::2] for part in re.split(r"(?m)^\$ ", text)[1:]]
    return [(line, "...") for line in text.splitlines() if line.strip()]


def _run_command(words, run_options, stages):
    """In this process where it can be, which spares each command its imports."""
    if words[0] == "python":
        runpy.run_path(words[1], run_name="__main__")
        return
    if words[0] != "psmbench":
        ended = subprocess.run([sys.executable, "-m", *words], capture_output=True, text=True)
        assert ended.returncode == 0, ended.stdout + ended.stderr
        print(ended.stdout, end="")
        return
    if words[1] == "run":
        results = Path(words[words.index("-o") + 1] if "-o" in words else "results")
        if stages and not results.exists():
            shutil.copytree(stages, results / "stages", ignore=shutil.ignore_patterns("logged.json"))
        words = [*words, *run_options]
    logger = logging.getLogger("psmbench")
    level = logger.level
    try:
        with mock.patch.object(sys, "argv", words):
            main()
    except SystemExit as ended:
        assert not ended.code, shlex.join(words)
    finally:
        logger.setLevel(level)


def is_like(shown, printed):
    """Whether the words are the same. Numbers and verdicts vary with the processor, and ... stands for any text."""
    return re.fullmatch(".*".join(re.escape(_words(part)) for part in shown.split("...")), _words(printed)) is not None


def is_excerpt(shown, printed):
    """Whether each line that is shown starts one that was printed, in the same sense."""
    lines = [_words(line) for line in printed.splitlines()]
    return all(any(line.startswith(_words(start)) for line in lines) for start in shown.splitlines())


def _words(text):
    numbered = re.sub(r"(?:(?<!\w)[+-])?\d[\d,]*(\.\d+)?", "0", text)
    return " ".join(re.sub(r"FDR (in)?(valid|conclusive).*", "", numbered).split())

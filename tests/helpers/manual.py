"""Running the examples of a page of the manual."""

import re
import shlex
import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from unittest import mock

from psmbench.cli.main import main

DOCS = Path(__file__).parents[2] / "docs"
_BLOCK = re.compile(r"(?s)(?:`(\S+)`:\n\n|(<!-- tested -->)\n)?```(\w+)\n(.*?)```(?:\n\n```text\n(.*?)```)?")


def run_page(page):
    """Write its named files into the working folder, and run its marked blocks. Returns what each printed.

    Each line of output that the page shows must start one that was printed, but for its numbers and spaces.
    """
    outputs = []
    for name, is_tested, language, text, shown in _BLOCK.findall((DOCS / page).read_text()):
        if name:
            Path(name).write_text(text)
        if is_tested:
            with redirect_stdout(StringIO()) as printed:
                exec(text, {}) if language == "python" else list(map(_run_command, text.splitlines()))
            outputs.append(printed.getvalue())
            lines = _words(outputs[-1])
            assert all(any(line.startswith(start) for line in lines) for start in _words(shown)), outputs[-1]
    return outputs


def _run_command(line):
    with mock.patch.object(sys, "argv", shlex.split(line)):
        try:
            main()
        except SystemExit as ended:
            status = ended.code
    assert not status, line


def _words(text):
    return {" ".join(re.sub(r"[+-]?\d[\d,.]*", "0", line).split()) for line in text.splitlines()}

"""Every example of the manual names real commands, flags and imports, and those that need no download are run."""

import ast
import logging
import re
import shlex
import sys
import tomllib

import pytest
import typer

from psmbench.cli.main import app, main
from tests.helpers.code_blocks import PAGES, ROOT, blocks, is_like, session

RUN = "<!-- The examples of this page are run by the tests, after those of getting-started.md. -->"
FIRST = ROOT / "docs/getting-started.md"


def unknown_words(line):
    """The subcommands and flags of a command line that psmbench lacks."""
    command, (_, *words) = typer.main.get_command(app), shlex.split(line, comments=True)
    while hasattr(command, "commands") and words and not words[0].startswith("-"):
        if words[0] not in command.commands:
            return words[:1]
        command = command.commands[words.pop(0)]
    known = {"--help", *(flag for each in command.params for flag in (*each.opts, *each.secondary_opts))}
    return [word for word in words if re.match(r"--?[a-z]", word) and word.partition("=")[0] not in known]


def test_a_stale_example_is_noticed():
    assert unknown_words("psmbench datasets fetch bsa --quickly") == ["--quickly"]
    assert unknown_words("psmbench rnu quick") == ["rnu"]
    assert is_like("Found 1,200 in\n...\ndone", "Found 7 in a.pin\nmore\ndone\n") and not is_like("Found 7", "Lost 7")


def test_every_example_names_what_exists():
    checked = 0
    for page in PAGES:
        for _, language, text in blocks(page):
            if language == "toml":
                tomllib.loads(text)
            elif language == "python":
                for node in ast.walk(ast.parse(text, str(page))):
                    if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "psmbench":
                        exec(ast.unparse(node), {})
            else:
                for line in re.findall(r"(?m)(?:^(?:\$ )?|&& )(psmbench [^&|;\n]*)", text.replace("\\\n", "")):
                    assert unknown_words(line) == [], f"{page.name}: {line}"
                    checked += 1
    assert checked > 40


def printed_by(line, monkeypatch, capfd):
    """In this process, which spares each command its imports."""
    monkeypatch.setattr(sys, "argv", shlex.split(line))
    monkeypatch.setattr("gc.set_threshold", lambda *given: None)
    level = logging.getLogger("psmbench").level
    capfd.readouterr()
    with pytest.raises(SystemExit) as ended:
        main()
    logging.getLogger("psmbench").setLevel(level)
    out, err = capfd.readouterr()
    assert not ended.value.code, f"{line}\n{out}{err}"
    return out


@pytest.mark.slow
def test_the_examples_run_and_print_what_is_shown(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    pages = [page for page in PAGES if RUN in page.read_text("utf-8")]
    assert len(pages) >= 10
    wrong = []
    for page in (FIRST, *pages):
        for name, language, text in blocks(page):
            if name and language == "toml":
                (tmp_path / name).write_text(text, "utf-8")
            elif language == "python":
                exec(compile(text, str(page), "exec"), {"__name__": "example"})
            for line, shown in session(text) if language == "console" else ():
                if not is_like(shown, printed := printed_by(line, monkeypatch, capfd)):
                    wrong.append(f"{page.name}\n$ {line}\n{printed}")
    assert not wrong, "\n".join(wrong)

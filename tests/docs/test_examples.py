"""Every example of the manual names real commands, flags and imports. `test_pages.py` runs them."""

import ast
import re
import shlex
import tomllib

import pytest
import typer

from psmbench.cli.main import app
from tests.docs.runner import PAGES, blocks, follow, is_excerpt, is_like
from tests.helpers.suites import write

COMMAND = typer.main.get_command(app)


def unknown_words(line):
    """The subcommands and flags of a command line that psmbench lacks."""
    command, (_, *words) = COMMAND, shlex.split(line, comments=True)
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
    assert is_excerpt("b +7", "a\nb -2 more\n") and not is_excerpt("b 7\nc", "a\nb 2\n")


@pytest.mark.parametrize(
    "text",
    [
        "```console\n$ psmbench --version\nSomething else\n```",
        "<!-- tested -->\n```sh\npsmbench rescore absent.pin -o out\n```",
        "<!-- tested -->\n```python\nprint('one')\n```\n\n```text\ntwo\n```",
    ],
)
def test_a_page_that_fails_or_prints_something_else_is_noticed(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(AssertionError):
        follow(write(tmp_path / "page.md", text))


def test_every_example_names_what_exists():
    checked = 0
    for page in PAGES:
        for _, _, language, text, _ in blocks(page):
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

"""An MkDocs hook: the references that are made from the source, and a place in the navigation for every page."""

import inspect
from collections.abc import Iterator

import typer
from mkdocs.structure.files import File

import psmbench
from psmbench.cli.main import app

_TESTING = ("psmbench.testing.contract", "psmbench.testing.gate")


def on_files(files, config):
    for path, lines in (("reference/commands.md", _commands()), ("reference/python.md", _python())):
        files.append(File.generated(config, path, content="\n".join(lines)))
    sections = dict(_sections(config.nav))
    listed = {page for pages in sections.values() for entry in pages for page in _pages(entry)}
    for path in sorted({file.src_uri for file in files.documentation_pages()} - listed):
        sections["Methods" if path.startswith("methods/") else "How-to guides"].append(path)
    return files


def _sections(entries) -> Iterator[tuple[str, list]]:
    for entry in entries:
        for title, content in entry.items() if isinstance(entry, dict) else ():
            if isinstance(content, list):
                yield title, content
                yield from _sections(content)


def _pages(entry) -> list[str]:
    return [entry] if isinstance(entry, str) else [page for page in entry.values() if isinstance(page, str)]


def _python() -> Iterator[str]:
    yield "# Python reference\n\nEvery public name, from its source. [The overview](../api.md) says which to use.\n"
    for name in sorted(psmbench.__all__, key=lambda name: (name[0].isupper(), name)):
        if not name.startswith("_"):
            yield f"::: psmbench.{name}\n"
    for module in _TESTING:
        yield f"::: {module}\n"


def _commands() -> Iterator[str]:
    root = typer.main.get_command(app)
    yield f"# Commands\n\n{inspect.cleandoc(root.help)}\n"
    yield from _subcommands("psmbench", root)


def _subcommands(prefix: str, group) -> Iterator[str]:
    for name, command in group.commands.items():
        path = f"{prefix} {name}"
        if hasattr(command, "commands"):
            yield from _subcommands(path, command)
            continue
        # The same text as --help, so the two cannot differ.
        shown = command.get_help(command.context_class(command, info_name=path, terminal_width=100))
        summary = inspect.cleandoc(command.help or "").partition("\n")[0]
        yield f"## `{path}`\n\n{summary}\n\n```text\n{shown}\n```\n"

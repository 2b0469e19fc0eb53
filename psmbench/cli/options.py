"""Options that several commands share."""

import json
from typing import Annotated, Any

import typer

from psmbench.support.errors import InputError

Params = Annotated[
    list[str] | None,
    typer.Option("--param", metavar="KEY=VALUE", help="A parameter of the method; `psmbench methods` lists them."),
]
DecoyTag = Annotated[
    str | None,
    typer.Option(metavar="TEXT", help="What marks a decoy protein's accession, or: none. By default it is worked out."),
]
DecoysPerTarget = Annotated[
    float | None,
    typer.Option(metavar="N", help="How many decoys each target had, if that is over 1 and the files do not show it."),
]
Waive = Annotated[
    list[str] | None,
    typer.Option(metavar="PREMISE", help="Count though this check fails, and mark the result: balance or features."),
]
Seed = Annotated[int, typer.Option(help="Decides folds, ties and training.")]


def parse_params(pairs: list[str] | None, option: str = "--param") -> dict[str, Any]:
    """KEY=VALUE pairs. A value is read as JSON (3, true, ["a", "b"]) if it can be, and is otherwise text."""
    params = {}
    for pair in pairs or ():
        key, equals, text = pair.partition("=")
        if not (key and equals):
            raise InputError(f"{option} takes KEY=VALUE, not '{pair}'")
        try:
            params[key.strip()] = json.loads(text)
        except ValueError:
            params[key.strip()] = text
    return params


def parse_mods(given: list[str] | None) -> list[str] | None:
    """None if the option was not given, so that the default holds; `none` asks for no modification."""
    return [mod for mod in given if mod.lower() != "none"] if given else None

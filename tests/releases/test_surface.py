"""A program or script written against a release still runs, and its defaults mean the same."""

import json
from copy import deepcopy
from functools import cache

import pytest

from tests.releases import freeze

_BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@cache
def surface_now():
    return json.loads(json.dumps(freeze.surface()))


def broken_arguments(then, now):
    ours = {name: (kind, default) for name, kind, default in now}
    positions = [[name for name, kind, _ in side if kind in _BY_POSITION] for side in (then, now)]
    if positions[1][: len(positions[0])] != positions[0]:
        yield "its positional arguments have moved"
    for name, kind, default in then:
        kind_now, default_now = ours.pop(name, (None, None))
        if kind_now not in (kind, "POSITIONAL_OR_KEYWORD") or default not in (None, default_now):
            yield f"the argument {name} is gone or has another default"
    for name, (kind, default) in ours.items():
        if default is None and not kind.startswith("VAR_"):
            yield f"the new argument {name} has no default"


def broken(then, now, where=""):
    """Whatever `then` promises and `now` does not keep. Additions are no break."""
    if where.endswith("/arguments") and where.startswith("/names"):
        yield from (f"{where}: {problem}" for problem in broken_arguments(then, now))
    elif isinstance(then, dict):
        for key, promised in then.items():
            yield from broken(promised, now[key], f"{where}/{key}") if key in now else [f"{where}/{key} is gone"]
        if where.endswith("/flags"):
            yield from (f"{where}/{key} is new and required" for key in now.keys() - then if now[key]["required"])
    elif isinstance(then, list) and not where.endswith("/arguments"):
        yield from (f"{where}: {name} is gone" for name in then if name not in now)
    elif then != now:
        yield f"{where} was {then} and is {now}"


def test_every_flag_name_argument_and_documented_import_is_kept(release):
    assert list(broken(json.loads((release / "surface.json").read_text()), surface_now())) == []


@pytest.mark.parametrize(
    "change",
    [
        lambda now: now["commands"]["psmbench run"]["flags"].pop("--seeds"),
        lambda now: now["commands"]["psmbench check"]["flags"]["--tolerance"].update(default="0.02"),
        lambda now: now["names"].pop("psmbench.evaluation.audit:judge"),
        lambda now: now["names"]["psmbench:rescore_psms"]["arguments"].reverse(),
        lambda now: now["names"]["psmbench:rescore_psms"]["arguments"].append(["more", "KEYWORD_ONLY", None]),
        lambda now: now["names"]["psmbench:rescore_psms"]["returns"].remove("notes"),
        lambda now: now["names"]["psmbench:Results"]["members"].pop("done"),
        lambda now: now["settings"]["search_spectra"].update(top="3"),
        lambda now: now["methods"]["ranker: percolator"].pop("cost"),
        lambda now: now["datasets"].remove("bsa"),
    ],
)
def test_a_break_is_noticed(change):
    changed = deepcopy(surface_now())
    change(changed)
    assert list(broken(surface_now(), changed))

"""A suite that is given as a dict, in the form that its TOML file would have."""

import inspect
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from psmbench.harness.suites.suite import Suite
from psmbench.support.errors import InputError

_METHOD_LISTS = ("generators", "methods", "proteins", "studies", "measures")


def suite_of(values: Mapping[str, Any]) -> Suite:
    """Its paths are relative to the working folder. A function or a class may stand for its address."""
    if "folder" in values:
        raise InputError("the suite: `folder` cannot be set; paths are relative to the working folder")
    plain = {key: _with_addresses(value) if key in _METHOD_LISTS else value for key, value in values.items()}
    return Suite.parse({"name": "suite", **_plain(plain), "folder": Path.cwd()}, "the suite")


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return list(map(_plain, value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if not isinstance(value, str | int | float | None):  # nothing would show that it had changed since the last run
        raise InputError(f"the suite holds a {type(value).__name__}; give text, numbers, paths, lists and dicts")
    return value


def _with_addresses(entry: Any) -> Any:
    if isinstance(entry, list | tuple):
        return list(map(_with_addresses, entry))
    if isinstance(entry, Mapping):
        return {key: _with_addresses(value) if key in ("name", "generators") else value for key, value in entry.items()}
    return _address(entry) if inspect.isfunction(entry) or inspect.isclass(entry) else entry


def _address(found: Any) -> str:
    module, name = found.__module__, found.__qualname__
    names = getattr(sys.modules.get(module), "__dict__", {})
    if module == "__main__" or not names.get("__file__") or names.get(name) is not found:
        raise InputError(
            f"jobs run in processes of their own, which cannot import {found.__name__}; define it at the top level of "
            "a module other than the running script or notebook"
        )
    return f"{module}:{name}"

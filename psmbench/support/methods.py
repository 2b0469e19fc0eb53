"""What rankers, search scores and protein methods have in common."""

from importlib import import_module
from typing import Any

from psmbench.support.settings import Settings


class Method(Settings):
    """A method is its frozen parameters. The first line of a subclass's docstring is its summary."""


def import_object(address: str) -> Any:
    """The object at `package.module:Name`. Methods are listed this way so that only those in use are imported."""
    module, name = address.split(":")
    return getattr(import_module(module), name)

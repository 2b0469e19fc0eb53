"""A user's own measure: a function from one job's results to a number, or to several by name."""

import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from psmbench.harness.plugins.functions import PlainFunction
from psmbench.support.errors import InputError
from psmbench.support.settings import Method

MEASURES: dict[str, str] = {}  # the built-in ones are in `evaluation.measures`, and always run
TABLES = {"psms": "psm", "peptides": "peptide", "proteins": "protein"}  # the level of each input that is a job's table
_OTHER_INPUTS = ("q", "seed", "design", "truth", "proteome")


class OwnMeasure(Method):
    inputs: ClassVar[tuple[str, ...]] = ()

    def measure(self, inputs: Mapping[str, Any]) -> dict[str, float]:
        """Finite numbers by name, which is empty for a measure's only one."""
        raise NotImplementedError

    def suits(self, levels: tuple[str, ...]) -> bool:
        """Whether it is for a job that has counts of its own at these levels."""
        return ("protein" if "proteins" in self.inputs else "psm") in levels


def measure_class(function: Any, source: str) -> type[Method]:
    plain = PlainFunction(function, source)
    plain.require_inputs_among((*TABLES, *_OTHER_INPUTS))
    if TABLES.keys().isdisjoint(plain.inputs):
        raise InputError(f"{source} must take one of {', '.join(TABLES)}")

    class FromFunction(OwnMeasure):
        inputs: ClassVar[tuple[str, ...]] = tuple(plain.inputs)

        def measure(self, inputs: Mapping[str, Any]) -> dict[str, float]:
            return _numbers(plain(self, **inputs))

    return plain.method_class(FromFunction)


def _numbers(returned: Any) -> dict[str, float]:
    """None and NaN stand for what could not be measured."""
    is_named = isinstance(returned, Mapping) or (isinstance(returned, pd.Series) and returned.index.is_unique)
    numbers = {}
    for name, value in returned.items() if is_named else [("", returned)]:
        if is_named and not re.fullmatch(r"\w[\w.-]{0,59}", str(name)):
            raise InputError(f"a measure named a number {name!r}; use letters, digits, _ and -")
        value = value.item() if hasattr(value, "item") and np.ndim(value) == 0 else value
        if not (value is None or isinstance(value, Real)):
            raise InputError(f"a measure must return a number or a dict of numbers, not a {type(value).__name__}")
        if value is not None and math.isfinite(value):
            numbers[str(name)] = float(value)
    return numbers

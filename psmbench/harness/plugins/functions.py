"""Methods written as one function. Its arguments that have defaults are the method's parameters."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from pydantic import create_model

from psmbench.support.errors import InputError
from psmbench.support.settings import Method


class PlainFunction:
    """A user's function, called with those of the offered inputs that it names."""

    def __init__(self, function: Any, source: str):
        if isinstance(function, type) or not callable(function):
            raise InputError(f"{source} is neither a function nor a method class of that kind")
        self.function, self.source = function, source
        arguments = [
            argument
            for argument in inspect.signature(function).parameters.values()
            if argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
        ]
        self.inputs = [item.name for item in arguments if item.default is item.empty or item.name == "seed"]
        self.defaults = {item.name: item.default for item in arguments if item.name not in self.inputs}
        self._own_names: dict[str, str] = {}

    def require_inputs_among(self, offered: Sequence[str]) -> None:
        """The one argument of a lambda may have any name, and gets the first that is offered."""
        if (
            getattr(self.function, "__name__", "") == "<lambda>"
            and len(self.inputs) == 1
            and self.inputs[0] not in offered
        ):
            self._own_names, self.inputs = {offered[0]: self.inputs[0]}, [offered[0]]
        for name in self.inputs:
            if name not in offered:
                raise InputError(f"{self.source} takes '{name}'; it may take {', '.join(offered)}, or have a default")

    def parameters(self, method: Method) -> dict[str, Any]:
        return {name: getattr(method, name) for name in self.defaults}

    def __call__(self, method: Method, **offered: Any) -> Any:
        given = {self._own_names.get(name, name): offered[name] for name in self.inputs}
        return self.function(**given, **self.parameters(method))

    def method_class(self, base: type[Method]) -> type[Method]:
        function = self.function.func if isinstance(self.function, partial) else self.function
        name = getattr(function, "__name__", type(function).__name__)
        return with_parameters(base, name, inspect.getdoc(function), self.defaults, self.source)


def with_parameters(
    base: type[Method], name: str, doc: str | None, defaults: Mapping[str, Any], source: str
) -> type[Method]:
    """A subclass of `base` with a field for each default."""
    for key in defaults:
        if key.startswith("_") or hasattr(base, key) or key in base.model_fields:
            raise InputError(f"{source} has a parameter '{key}', a name that psmbench uses; rename it")
    fields: dict[str, Any] = {key: (Any, value) for key, value in defaults.items()}
    return create_model(name, __base__=base, __doc__=doc or f"{name}, a plug-in.", **fields)


def protein_method_class(function: Callable[..., Any], source: str) -> type[Method]:
    """From `function(links)` or `function(evidence)`, either with `seed`, which returns scores by group."""
    from psmbench.proteins.base import Evidence, ProteinMethod

    plain = PlainFunction(function, source)
    plain.require_inputs_among(("links", "evidence", "seed"))

    class FromFunction(ProteinMethod):
        def score(self, evidence: Evidence, seed: int) -> Any:
            links = evidence.links if "links" in plain.inputs else None
            return plain(self, links=links, evidence=evidence, seed=seed)

    return plain.method_class(FromFunction)


def search_score_class(function: Callable[..., Any], source: str) -> type[Method]:
    """From `function(match)`, which returns a score for each candidate."""
    from psmbench.search.scores.base import Match, SearchScore

    plain = PlainFunction(function, source)
    plain.require_inputs_among(("match",))

    class FromFunction(SearchScore):
        def score(self, match: Match) -> Any:
            return plain(self, match=match)

    return plain.method_class(FromFunction)

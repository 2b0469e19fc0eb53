"""Which feature generators feed which methods."""

from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path

from psmbench.harness.plugins.registry import GENERATOR, RANKER
from psmbench.harness.suites.choices import MethodChoice, method_choices
from psmbench.harness.suites.suite import GeneratorEntry, RankingEntry, Suite
from psmbench.support.errors import InputError, unknown_name

Feed = tuple[MethodChoice, ...]  # the generators whose columns one job gets


def feeds(suite: Suite, methods: Sequence[MethodChoice]) -> tuple[list[MethodChoice], list[tuple[MethodChoice, Feed]]]:
    """All generators, and each method with each of its feeds."""
    listed = method_choices(suite.generators, GENERATOR, suite.folder)
    known = list(listed)
    pairs = [(method, feed) for method in methods for feed in _feeds_of(method, listed, known, suite.folder)]
    for generator in listed:
        assert isinstance(generator.entry, GeneratorEntry)
        for name in generator.entry.methods or ():
            if not any(name in method.names for method in methods):
                raise unknown_name("method", name, {name for method in methods for name in method.names})
        if not any(generator in feed for _, feed in pairs):
            raise InputError(f"generator '{generator.label}' feeds no method; add one that learns from features")
    return known, pairs


def _feeds_of(
    method: MethodChoice, listed: Sequence[MethodChoice], known: list[MethodChoice], folder: Path
) -> Iterator[Feed]:
    assert isinstance(method.entry, RankingEntry)
    reads_features = method.method.chooses_features if method.spec.kind is RANKER else not method.method.searches
    if method.entry.generators is not None:
        found = list(product(*(_named(name, known, folder) for name in dict.fromkeys(method.entry.generators))))
    else:
        found = [(), *((generator,) for generator in listed if _is_crossed(generator, method, reads_features))]
    if any(found) and not reads_features:
        raise InputError(f"method '{method.label}' ranks by the search's own scores, so no generator can feed it")
    yield from found


def _is_crossed(generator: MethodChoice, method: MethodChoice, by_default: bool) -> bool:
    assert isinstance(generator.entry, GeneratorEntry)
    return by_default if generator.entry.methods is None else not method.names.isdisjoint(generator.entry.methods)


def _named(name: str, known: list[MethodChoice], folder: Path) -> list[MethodChoice]:
    """The suite's generators of that label. Any other name is a generator's own, which then joins the `known`."""
    if found := [generator for generator in known if name in (*generator.names, generator.entry.name)]:
        return [generator for generator in found if name in generator.names] or found
    if ":" not in name and not name.endswith(".py") and name not in GENERATOR.names():
        raise unknown_name(GENERATOR.noun, name, {*GENERATOR.names(), *(generator.family for generator in known)})
    known += (found := method_choices([GeneratorEntry(name=name)], GENERATOR, folder))
    return found

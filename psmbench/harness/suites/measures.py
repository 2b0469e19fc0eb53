"""Which of the user's measures are taken of which jobs."""

from collections.abc import Sequence
from dataclasses import replace

from psmbench.harness.plugins.registry import MEASURE
from psmbench.harness.suites.choices import MethodChoice, errors_from, method_choices
from psmbench.harness.suites.pairings import Pairing, allows, check_names
from psmbench.harness.suites.suite import MeasureEntry, Suite, with_included
from psmbench.support.errors import InputError


def with_measures(suites: Sequence[Suite], pairs: Sequence[Pairing]) -> list[Pairing]:
    """A suite's measures are taken of its own jobs, and of those of the suites that it includes."""
    known: dict[str, MethodChoice] = {}
    taken: dict[tuple[str, str], dict[str, MethodChoice]] = {pair.id: {} for pair in pairs}
    for suite in (suite for suite in suites if suite.measures):
        parts = with_included(suite)
        own = [pair for pair in pairs if pair.suite.name in parts]
        with errors_from(f"suite '{suite.name}'"):
            for choice in method_choices(suite.measures, MEASURE, suite.folder):
                first = known.setdefault(choice.label, choice)
                if (first.fingerprint, first.entry) != (choice.fingerprint, choice.entry):
                    raise InputError(f"two measures are called '{choice.label}'; give one a label")
                for pair in _measured_by(choice, own):
                    taken[pair.id][choice.label] = choice
    return [replace(pair, measures=tuple(taken[pair.id].values())) for pair in pairs]


def _measured_by(choice: MethodChoice, pairs: Sequence[Pairing]) -> list[Pairing]:
    entry = choice.entry
    assert isinstance(entry, MeasureEntry)
    check_names("dataset", entry.datasets or (), [pair.dataset for pair in pairs])
    check_names("method", entry.methods or (), pairs)
    wanted = (
        pair for pair in pairs if allows(entry.datasets, pair.dataset.names) and allows(entry.methods, pair.names)
    )
    if not (found := [pair for pair in wanted if choice.method.suits(pair.levels)]):
        raise InputError(f"no job has the tables that measure '{choice.label}' takes")
    return found

"""The errors that users are meant to read."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, setting or argument is wrong. The message names the cause; commands exit with status 2."""


class Unavailable(Exception):
    """A dataset, program or input that a job needs is absent. The harness records a skip with this reason."""


class TooLittleData(Exception):
    """A method cannot learn from what it was given. The caller falls back to a simpler one and says so."""

    CAUSE = "too little data to train"  # the start of the note that says so


class NotConverged(TooLittleData):
    """Training lost what there was to learn. A simpler method stands in, as it does for too little data."""

    CAUSE = "training did not converge"


def unknown_name(kind: str, name: str, valid: Iterable[str]) -> InputError:
    """The error for a misspelt name, pointing at the nearest valid one."""
    choices = sorted(valid)
    nearest = get_close_matches(name, choices, n=1, cutoff=0.5)
    hint = f"did you mean '{nearest[0]}'?" if nearest else f"choose from: {', '.join(choices) or '(none)'}"
    return InputError(f"unknown {kind} '{name}'; {hint}")

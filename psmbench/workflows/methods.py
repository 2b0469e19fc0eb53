"""`psmbench methods` as a function."""

import pandas as pd

from psmbench.harness.plugins.registry import (
    GENERATOR,
    MEASURE,
    PROGRAM,
    PROTEIN_METHOD,
    RANKER,
    SEARCH_SCORE,
    STUDY,
    Kind,
    load_object,
    summary_of,
)
from psmbench.support.errors import InputError, Unavailable, unknown_name
from psmbench.support.settings import Method

_KINDS = (RANKER, GENERATOR, PROTEIN_METHOD, SEARCH_SCORE, PROGRAM, STUDY, MEASURE)


def list_methods(name: str | None = None) -> pd.DataFrame:
    """List the built-in and installed methods.

    Args:
        name: List only the methods of this name.

    Returns:
        A table of `kind`, `name`, `summary` and `parameters`. The last is a dict of defaults, with `...` where a
        value must be given.

    Example:
        >>> psmbench.list_methods("percolator")["parameters"][0]["folds"]
        5
    """
    found = [(kind, known) for kind in _KINDS for known in kind.names()]
    if name is not None and all(name != known for _, known in found):
        raise unknown_name("method", name, {known for _, known in found})
    rows = [(kind.noun, known, *_described(kind, known)) for kind, known in found if name in (None, known)]
    return pd.DataFrame(rows, columns=["kind", "name", "summary", "parameters"])


def _described(kind: Kind, name: str) -> tuple[str, dict[str, object]]:
    try:
        found = load_object(kind.address(name))
        if isinstance(found, type) and issubclass(found, Method):
            method = found.model_construct()  # some have no default for a parameter
        else:
            method = kind.resolve(name)
    except (InputError, Unavailable) as error:  # one broken package must not hide the other methods
        return f"Cannot be loaded: {error}", {}
    return summary_of(method), {key: getattr(method, key, ...) for key in type(method).model_fields}

"""Unions and intersections of several searches of the same gel slices (Lin et al. 2014, figures 2 to 5).

`conformance_of_subsets` takes the target `slice_peptides` of all searches in one table, with three more columns that
say which search found the row: its `scorer`, its `parameters` and its ion `screen`.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

BOOTSTRAP_DRAWS = 10_000
PEPTIDE = ["run", "sequence"]


def bootstrap_test(subset: np.ndarray, whole: np.ndarray) -> dict[str, float]:
    """Where a subset's conformance lies among samples of its size drawn from `whole` with replacement.

    `low` and `high` are the samples' 1st and 99th percentiles. `p` is one-sided, towards the subset.
    """
    if not len(subset):
        return {"low": np.nan, "high": np.nan, "p": np.nan}
    draws = np.random.default_rng(0).binomial(len(subset), whole.mean(), BOOTSTRAP_DRAWS)
    low, high = 100 * np.percentile(draws, [1, 99]) / len(subset)
    as_extreme = min((draws <= subset.sum()).sum(), (draws >= subset.sum()).sum())
    return {"low": low, "high": high, "p": (as_extreme + 1) / (BOOTSTRAP_DRAWS + 1)}


def conformance_of_subsets(found: pd.DataFrame) -> pd.DataFrame:
    """`over within subset peptides conformance low high p log_abundance`, for each comparison possible."""
    rows: list[dict[str, Any]] = []
    for over, within, part in _comparisons(found):
        seen = pd.crosstab([part[name] for name in PEPTIDE], part[over]).astype(bool)[part[over].unique()]
        union = part.drop_duplicates(PEPTIDE).set_index(PEPTIDE).loc[seen.index]
        for name, members in _subsets(seen, by_count=over == "parameters"):
            subset = union[members]
            conforms = subset["conforms"].to_numpy(dtype=bool)
            rows.append(
                {"over": over, "within": within, "subset": name, "peptides": len(subset)}
                | {"conformance": 100 * subset["conforms"].mean(), "log_abundance": subset["log_abundance"].median()}
                | bootstrap_test(conforms[: 0 if name == "union" else None], union["conforms"].to_numpy(dtype=bool))
            )
    return pd.DataFrame(rows)


def _comparisons(found: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    for (scorer, screen), part in found.groupby(["scorer", "screen"], sort=False):
        if part["parameters"].nunique() > 1:
            yield "parameters", f"{scorer}, {screen}", part
    for scorer, part in found.groupby("scorer", sort=False):
        with_both = part[part.groupby("parameters")["screen"].transform("nunique") > 1]
        if len(with_both):
            yield "screen", str(scorer), with_both
    for pair in combinations(found["scorer"].unique(), 2):
        yield "scorer", " and ".join(pair), found[found["scorer"].isin(pair)]


def _subsets(seen: pd.DataFrame, *, by_count: bool) -> Iterator[tuple[str, pd.Series]]:
    times, searches = seen.sum(axis=1), len(seen.columns)
    if by_count:
        yield from ((f"{count} of {searches}", times == count) for count in range(1, searches + 1))
    else:
        yield from ((f"{name} only", seen[name] & (times == 1)) for name in seen)
        yield "both", times == searches
    yield "union", times > 0

"""Differences between methods, and between results that differ in one setting alone.

The second kind gives the gain of extended over base features, feature ablations and searches without some ion type
(Spivak et al. 2012, XCorr), and training against held-out counts (Spivak et al. 2012, Barista).
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import pandas as pd

from psmbench.evaluation.measure import Measure, Metrics, Tables
from psmbench.evaluation.outcome import Jobs, Outcome
from psmbench.evaluation.uncertainty import Count, paired_difference

COUNTS, COMPARISONS = "counts", "comparisons"
# The settings worth a contrast, and the value that each is measured from.
_REFERENCE_VALUES = {"features": "base", "exclude": [], "cross_fit": True, "search.peak_heights": {}}


@dataclass(frozen=True, eq=False)
class Entry:
    """One method on one dataset, at one level."""

    dataset: str
    method: str
    level: str
    settings: Mapping[str, Any]  # all that decides its result, data and method included, as JSON values
    counts: Mapping[int, Count]  # by seed


def compare_entries(entries: Sequence[Entry]) -> pd.DataFrame:
    """`dataset method level against_dataset against setting` and `paired_difference`'s columns.

    There is a row for each ordered pair on one dataset, and for each contrast. `setting` is empty unless it is one.
    """
    rows = [
        {"dataset": ours.dataset, "method": ours.method, "level": ours.level}
        | {"against_dataset": theirs.dataset, "against": theirs.method, "setting": setting}
        | paired_difference(ours.counts, theirs.counts)
        for ours, theirs, setting in _pairs(entries)
    ]
    return pd.DataFrame(rows)


def _pairs(entries: Sequence[Entry]) -> Iterator[tuple[Entry, Entry, str]]:
    for ours, theirs in permutations(entries, 2):
        if ours.level != theirs.level or not set(ours.counts) & set(theirs.counts):
            continue
        changed = [
            key for key in {*ours.settings, *theirs.settings} if ours.settings.get(key) != theirs.settings.get(key)
        ]
        if len(changed) == 1 and (changed[0], theirs.settings.get(changed[0])) in _REFERENCE_VALUES.items():
            yield ours, theirs, changed[0]
        elif ours.dataset == theirs.dataset:
            yield ours, theirs, ""


class Differences(Measure):
    tables = (COUNTS, COMPARISONS)

    def job_tables(self, outcome: Outcome) -> Tables:
        for level, results in outcome.tables.items():
            count = Count.of(results, level, outcome.experiment.q)
            yield COUNTS, pd.DataFrame({"level": [level], "observed": [count.observed], "resampled": [count.resampled]})

    def pooled_tables(self, jobs: Jobs, tables: Mapping[str, pd.DataFrame]) -> Tables:
        entries: dict[str, list[Entry]] = {}
        for (label, method, level), rows in tables[COUNTS].groupby(["dataset", "method", "level"], sort=False):
            dataset, job = jobs.datasets[label], jobs.facts[label, method, rows["seed"].iloc[0]]
            settings = {**job.params, **{f"search.{key}": value for key, value in (dataset.search or {}).items()}}
            settings["subject"] = (*job.subject, dataset.engine, dataset.entrapment, dataset.copies, dataset.data_hash)
            by_seed = {row.seed: Count(row.observed, row.resampled) for row in rows.itertuples()}
            entries.setdefault(dataset.source, []).append(Entry(label, method, level, settings, by_seed))
        for same_data in entries.values():
            yield COMPARISONS, compare_entries(same_data)

    def pooled_metrics(self, jobs: Jobs, tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, str, Metrics]]:
        for row in (row for row in tables[COMPARISONS].itertuples() if row.setting):
            name = f"{row.level}_percent_change_by_{row.setting.removeprefix('search.')}"
            yield row.dataset, row.method, {name: row.percent}

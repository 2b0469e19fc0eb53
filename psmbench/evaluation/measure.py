"""What a measure is, and how the built-in ones are found."""

from collections.abc import Callable, Iterator, Mapping
from importlib import import_module
from typing import ClassVar

import numpy as np
import pandas as pd

from psmbench.evaluation import measures
from psmbench.evaluation.outcome import Jobs, Outcome

Tables = Iterator[tuple[str, pd.DataFrame]]  # by name; the parts of one name are joined
Metrics = Mapping[str, float]  # single numbers, for MLflow and the report; NaN is left out

# Curves are stored at fixed cut-offs, so that seeds and methods line up.
Q_GRID = np.arange(1, 101) / 1000
_RANKS = np.unique(np.round(20 * 2 ** (np.arange(80) / 4))).astype(np.int64)


class Measure:
    """One way of judging methods. Its section of the report is the module of the same name in `report.sections`."""

    needs: ClassVar[tuple[Callable[[Outcome], bool], ...]] = ()  # a job is measured if all of them hold
    tables: ClassVar[tuple[str, ...]] = ()  # the names of all that it may give

    def job_tables(self, outcome: Outcome) -> Tables:
        """They are stored with the columns `dataset method seed` added."""
        yield from ()

    def job_metrics(self, outcome: Outcome, tables: Mapping[str, pd.DataFrame]) -> Metrics:
        """`tables` are those that `job_tables` gave for this outcome."""
        return {}

    def pooled_tables(self, jobs: Jobs, tables: Mapping[str, pd.DataFrame]) -> Tables:
        """From the `tables` of all jobs together. Each needs a `dataset` column."""
        yield from ()

    def pooled_metrics(self, jobs: Jobs, tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, str, Metrics]]:
        """A dataset, a method and numbers that hold for all of its seeds, from job and pooled `tables`."""
        yield from ()

    def of_job(self, outcome: Outcome) -> tuple[dict[str, pd.DataFrame], Metrics]:
        """The tables and metrics of one job, which has none unless it has what the measure needs."""
        if not all(need(outcome) for need in self.needs):
            return {}, {}
        tables = self.joined(self.job_tables(outcome))
        return tables, self.job_metrics(outcome, tables)

    def joined(self, parts: Tables) -> dict[str, pd.DataFrame]:
        by_name: dict[str, list[pd.DataFrame]] = {}
        for name, table in parts:
            if name not in self.tables:
                raise ValueError(f"{type(self).__name__} gives the table '{name}', which its `tables` do not list")
            by_name.setdefault(name, []).append(table)
        return {
            name: pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)
            for name, tables in by_name.items()
        }


def all_measures() -> dict[str, Measure]:
    """By name, the one subclass of `Measure` in each module of `evaluation.measures`."""
    found, owners = {}, {"metrics": "the harness"}
    for name in measures.names():
        module = import_module(f"{measures.__name__}.{name}")
        (kind,) = (item for item in vars(module).values() if _is_measure_of(item, module.__name__))
        found[name] = kind()
        for table in kind.tables:
            if owners.setdefault(table, name) != name:
                raise ValueError(f"the measure '{name}' and {owners[table]} both give a table called '{table}'")
    return found


def _is_measure_of(item: object, module: str) -> bool:
    return isinstance(item, type) and issubclass(item, Measure) and item.__module__ == module


def has_psms(outcome: Outcome) -> bool:
    return "psm" in outcome.tables


def has_witness(outcome: Outcome) -> bool:
    return bool(outcome.experiment.witness)


def has_psms_or_a_list(outcome: Outcome) -> bool:
    return has_psms(outcome) or outcome.listed is not None


def rank_grid(length: int) -> np.ndarray:
    """Depths down a list of `length`, four to each doubling."""
    return _RANKS[: np.searchsorted(_RANKS, length, side="right")]


def q_grid_with(q: float) -> np.ndarray:
    return np.union1d(Q_GRID, [q])

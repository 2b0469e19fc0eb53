"""The evaluations of a results folder, kept in its `evaluation/` for MLflow, the gate and the report."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from psmbench.evaluation import measures
from psmbench.harness.execution.code_hash import code_hash
from psmbench.harness.results.folder import Results
from psmbench.harness.results.stage_files import read_frame, write_frame
from psmbench.harness.results.store import read_json, write_json
from psmbench.support.errors import InputError
from psmbench.support.files import atomic_write

FORMAT_VERSION = 1
_FOLDER, _INDEX = "evaluation", "index.json"


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Tables by name. Those of single jobs have the columns `dataset method seed`."""

    folder: Path
    index: Mapping[str, Any]
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def table(self, name: str) -> pd.DataFrame:
        """Empty, and without columns, if nothing in the results supports that evaluation."""
        if name not in self._tables:
            is_stored = name in self.index["tables"]
            self._tables[name] = read_frame(self.folder / f"{name}.parquet") if is_stored else pd.DataFrame()
        return self._tables[name]

    def audit(self, dataset: str, method: str, level: str) -> dict[str, Any] | None:
        """`verdict error low high estimator q audited_on`, over all seeds. None where nothing can check the method.

        `audited_on` is the dataset itself, or the same search with entrapment proteins added.
        """
        return self._verdicts.get((dataset, method, level))

    def metrics(self, dataset: str, method: str, seed: int) -> dict[str, float]:
        """One job's single numbers, such as `psm_audited_error`, under names that MLflow accepts."""
        return dict(self._metrics.get((dataset, method, seed), {}))

    @cached_property
    def _verdicts(self) -> dict[tuple[str, str, str], dict[str, Any]]:
        rows = self.table("verdicts").to_dict("records")
        return {(row["dataset"], row["method"], row["level"]): row for row in rows if row["is_read"]}

    @cached_property
    def _metrics(self) -> dict[tuple[str, str, int], dict[str, float]]:
        by_job: dict[tuple[str, str, int], dict[str, float]] = {}
        for row in self.table("metrics").itertuples():
            by_job.setdefault((row.dataset, row.method, row.seed), {})[row.name] = row.value
        return by_job


def read_evaluation(folder: Path | str) -> Evaluation:
    """The evaluations as they were last stored."""
    place = Path(folder) / _FOLDER
    index = read_json(place / _INDEX, FORMAT_VERSION)
    sizes = index.get("tables")
    if not isinstance(sizes, dict) or sizes != _table_sizes(place):
        raise InputError(f"{place} is damaged; rebuild it with `psmbench report`")
    return Evaluation(place, index)


def evaluate_results(folder: Path | str) -> Evaluation:
    """Run every evaluation that the datasets' designs support. Jobs that were evaluated before are not read again."""
    results = Results.open(folder)
    code = code_hash(*evaluating_modules())
    try:
        previous = read_evaluation(folder)
    except InputError:
        previous = None
    if previous and previous.index.get("code") != code:
        previous = None
    if previous and previous.index.get("results") == results.fingerprint:
        return previous

    from psmbench.harness.results.measuring import measure_results

    kept = {name: previous.table(name) for name in previous.index["tables"]} if previous else {}
    tables = measure_results(results, kept)
    place = results.folder / _FOLDER
    _clear(place)
    for name, table in tables.items():
        with atomic_write(place / f"{name}.parquet") as scratch:
            write_frame(scratch, table)
    index = {"format_version": FORMAT_VERSION, "code": code, "results": results.fingerprint}
    write_json(place / _INDEX, index | {"tables": _table_sizes(place)})
    return read_evaluation(folder)


def evaluating_modules() -> list[str]:
    """Those whose code decides what an evaluation holds."""
    return ["psmbench.harness.results.measuring", *measures.modules()]


def _table_sizes(place: Path) -> dict[str, int]:
    return {path.stem: path.stat().st_size for path in place.glob("[!.]*.parquet")}


def _clear(place: Path) -> None:
    """The index goes first, so that a kill never leaves it describing other tables."""
    try:
        for path in (place / _INDEX, *place.glob("*.parquet")):
            path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write in {place}: {error.strerror or error}") from error

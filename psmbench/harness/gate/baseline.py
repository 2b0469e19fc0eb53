"""A baseline: each method's counts and audited errors by seed, and what they were measured on."""

import json
from pathlib import Path
from typing import Any, Self

import pandas as pd
from pydantic import Field, model_validator

from psmbench.formats.delimited import TEXT_COLUMNS, read_table
from psmbench.formats.toml import read_toml
from psmbench.harness.results.folder import Results
from psmbench.harness.results.summary import SUMMARY
from psmbench.harness.suites.suite import flatten
from psmbench.support.errors import InputError
from psmbench.support.files import write_text
from psmbench.support.settings import Settings

FORMAT_VERSION = 2
# Of `summary.tsv`, which has had all of these since the first release.
_READ_COLUMNS = (
    "dataset", "method", "seed", "level", "status", "ids_q01", "ids_q05", "protocol", "audited_error", "verdict",
)  # fmt: skip


class DatasetFigures(Settings):
    label: str
    data: str  # a hash of its files
    q: float = 0.01
    settings: tuple[str, ...] = ()


class Figures(Settings):
    """One method at one level. `settings` holds what the suite chose, not defaults: those are code, and are gated."""

    dataset: str
    method: str
    level: str
    settings: tuple[str, ...] = ()
    deterministic: bool = False
    seeds: tuple[int, ...] = Field(min_length=1)
    ids: tuple[int, ...]
    errors: tuple[float, ...] = ()
    protocols: tuple[str, ...] = ()  # one for all seeds, or one for each; none in version 1
    waived: tuple[str, ...] = ()
    invalid: bool = False  # the audit rejects its claimed FDR

    @model_validator(mode="after")
    def _one_figure_per_seed(self) -> Self:
        if len(self.ids) != len(self.seeds) or len(self.errors) not in (0, len(self.seeds)) or min(self.ids) < 0:
            raise InputError("`ids` needs a count for each seed, and `errors`, if given, a value for each")
        if len(self.protocols) not in (0, 1, len(self.seeds)):
            raise InputError("`protocols` needs one value, or one for each seed")
        return self

    def protocol_of(self, seed: int) -> str:
        return self.protocols[self.seeds.index(seed) % len(self.protocols)]

    @property
    def id(self) -> tuple[str, str, str]:
        return self.dataset, self.method, self.level


class MeasureFigures(Settings):
    """One number of one of the user's measures, for one method."""

    dataset: str
    method: str
    name: str
    settings: tuple[str, ...] = ()
    seeds: tuple[int, ...] = Field(min_length=1)
    values: tuple[float, ...]
    # The run's suite decides these two, so a baseline's file does not hold them.
    better: str | None = Field(None, exclude=True)
    tolerance: float | None = Field(None, exclude=True)

    @model_validator(mode="after")
    def _one_value_per_seed(self) -> Self:
        if len(self.values) != len(self.seeds):
            raise InputError("`values` needs one for each seed")
        return self

    @property
    def id(self) -> tuple[str, str, str]:
        return self.dataset, self.method, self.name


class Baseline(Settings):
    format_version: int = FORMAT_VERSION
    suite: str
    datasets: tuple[DatasetFigures, ...]
    results: tuple[Figures, ...]
    measures: tuple[MeasureFigures, ...] = ()


def read_baseline(path: Path) -> Baseline:
    if not path.exists():
        raise InputError(f"there is no baseline {path}; write one with --update")
    values = read_toml(path)
    if "results" not in values:
        raise InputError(f"{path} is not a baseline: it has no [[results]]")
    if (version := values.get("format_version")) not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format version {version}, and this psmbench reads versions up to {FORMAT_VERSION}"
        )
    baseline = Baseline.parse(values, str(path))
    if not baseline.results:
        raise InputError(f"{path} holds no results, so nothing could fail against it")
    if unlisted := {figures.dataset for figures in baseline.results} - {entry.label for entry in baseline.datasets}:
        raise InputError(f"{path} has results on '{min(unlisted)}', but no [[datasets]] entry for it")
    if lone := {each.id[:2] for each in baseline.measures} - {figures.id[:2] for figures in baseline.results}:
        raise InputError(f"{path} has measures of '{min(lone)[1]}' on '{min(lone)[0]}', but no [[results]] for it")
    return baseline


def write_baseline(baseline: Baseline, path: Path) -> None:
    """One line per fact, sorted, with nothing that changes from one machine or day to the next."""
    lines = ["# Written by `psmbench check --update`.", f"format_version = {FORMAT_VERSION}"]
    lines.append(f"suite = {_text(baseline.suite)}")
    for name in ("datasets", "results", "measures"):
        for entry in getattr(baseline, name):
            values = entry.model_dump(exclude_defaults=True)
            lines += ["", f"[[{name}]]", *(f"{key} = {_text(value)}" for key, value in values.items())]
    write_text(path, "\n".join(lines) + "\n")


def figures_of(results: Results) -> Baseline:
    """The finished rows of a run's `summary.tsv`, as a baseline."""
    summary = _read_summary(results.folder / SUMMARY)
    jobs = {(job.dataset, job.method): job for job in results.jobs}
    datasets, found = {}, []
    done = summary[(summary["status"] == "done") & (summary["level"] != "")].sort_values("seed")
    for (label, method, level), rows in done.groupby(["dataset", "method", "level"]):
        if (label, method) not in jobs:
            raise InputError(f"{results.folder / SUMMARY} is not of the run in its folder; run the suite again")
        dataset, job = results.datasets[label], jobs[label, method]
        q, column = dataset.counted_at
        datasets[label] = DatasetFigures(label=label, data=dataset.data_hash, q=q, settings=_lines(dataset.stated))
        ranker = jobs.get((label, job.ranker or ""))
        stated = {**job.stated, **({"ranker": {"label": ranker.method, **ranker.stated}} if ranker else {})}
        ids = pd.to_numeric(rows[column], errors="coerce").round()
        errors = pd.to_numeric(rows["audited_error"], errors="coerce").round(5)
        is_redrawn = any(key.endswith("_per_seed") for key in dataset.stated)
        is_steady = ids.nunique() == 1 and not is_redrawn
        values = {
            "settings": _lines(stated),
            "deterministic": is_steady and set(rows["protocol"]) == {"no-learning"},
            "seeds": rows["seed"].tolist(),
            "ids": ids.tolist(),
            "errors": errors.tolist() if errors.notna().all() else (),
            "protocols": rows["protocol"].tolist()[: 1 if rows["protocol"].nunique() == 1 else None],
            "waived": sorted({name for each in results.done(label, method) for name in each.waived}),
            "invalid": bool((rows["verdict"] == "invalid").any()),
        }
        source = f"{results.folder / SUMMARY}, {method} on {label}"
        found.append(Figures.parse({"dataset": label, "method": method, "level": level, **values}, source))
    parts = {"datasets": tuple(datasets.values()), "results": tuple(found), "measures": _measures_of(results)}
    return Baseline(suite=results.suite.name, **parts)


def _measures_of(results: Results) -> tuple[MeasureFigures, ...]:
    values: dict[tuple[str, str, str], dict[int, float]] = {}
    for job in sorted(results.done(), key=lambda job: job.id):
        for name, value in sorted(job.measures.items()):
            values.setdefault((job.dataset, job.method, name), {})[job.seed] = value
    return tuple(
        MeasureFigures(
            dataset=dataset,
            method=method,
            name=name,
            settings=_lines(measure.stated),
            seeds=tuple(by_seed),
            values=tuple(by_seed.values()),
            better=measure.better,
            tolerance=measure.tolerance,
        )
        for (dataset, method, name), by_seed in values.items()
        for measure in [results.record.measure_of(name)]
    )


def _read_summary(path: Path) -> pd.DataFrame:
    if not path.is_file():
        raise InputError(f"there is no {path}: the run has not finished; run the same command again to resume it")
    summary = read_table(path, text={*TEXT_COLUMNS, "level", "status", "protocol", "verdict"})
    if missing := [name for name in _READ_COLUMNS if name not in summary]:
        raise InputError(f"{path} has no column '{missing[0]}'; run the suite again to rewrite it")
    return summary


def _lines(settings: dict[str, Any]) -> tuple[str, ...]:
    return tuple(f"{key} = {_plain(value)}" for key, value in sorted(flatten(settings).items()))


def _plain(value: Any) -> str:
    """The same for 1 and 1.0."""
    if isinstance(value, list):
        return f"[{', '.join(map(_plain, value))}]"
    return value if isinstance(value, str) else _text(value).removesuffix(".0")


def _text(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")  # these JSON values are TOML too

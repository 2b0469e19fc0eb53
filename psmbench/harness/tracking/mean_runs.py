"""What MLflow is told of one method: the run that holds its jobs, with their means over seeds on each dataset.

Its tags and metrics have names of their own, so that a query for jobs, such as `tags.method = 'x'`, finds only jobs.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from psmbench.harness.results.folder import Results
from psmbench.harness.results.records import CONTROLS, CURVE_Q, LEVELS
from psmbench.harness.tracking.job_runs import Q_METRIC, JobRun, curve_points, safe_name
from psmbench.support.palette import COLOURS, GREY

_CURVE_TITLES = {"peptide": "Accepted peptides", "psm": "Accepted PSMs", "protein": "Accepted protein groups"}
_SHARED_TAGS = ("method", "dataset", "simulated", "suite", "protocol", "waived", "git.commit", "git.dirty")


@dataclass(frozen=True)
class MeanRun:
    seeds: Sequence[JobRun]
    title: str
    colour: str | None
    tags: dict[str, str]
    metrics: list[tuple[str, float, int]]  # name, value, step


def _sections(results: Results) -> dict[str, str]:
    """By dataset, the prefix of its metrics. MLflow gives each prefix a section of charts."""
    names: dict[str, str] = {}
    for label in dict.fromkeys(job.dataset for job in results.done()):
        name = safe_name(label)[:100].strip(" .") + " - simulated" * results.datasets[label].simulated
        names[label] = f"{name} {len(names) + 1}" if name in names.values() else name
    return names


def curve_titles(results: Results) -> dict[str, list[str]]:
    """By section."""
    levels = {label: {level for job in results.done(label) for level in job.levels} for label in results.datasets}
    return {
        name: [title for level, title in _CURVE_TITLES.items() if level in levels[label]]
        for label, name in _sections(results).items()
    }


def mean_runs(results: Results, runs: Sequence[JobRun]) -> list[MeanRun]:
    by_method = defaultdict(list)
    for run in runs:
        by_method[run.job.method].append(run)
    methods = dict.fromkeys(run.job.method for run in runs if run.job.name not in CONTROLS)
    colours = dict(zip(methods, COLOURS, strict=False))  # MLflow chooses for the rest
    colours |= {run.job.method: GREY for run in runs if run.job.name in CONTROLS}
    prefixes = _sections(results)
    return [_mean_run(results, seeds, prefixes, colours.get(method)) for method, seeds in by_method.items()]


def _mean_run(results: Results, seeds: list[JobRun], prefixes: Mapping[str, str], colour: str | None) -> MeanRun:
    tags = {f"group.{name}": _all_values(seeds, name) for name in _SHARED_TAGS}
    metrics: list[tuple[str, float, int]] = []
    for label, prefix in prefixes.items():
        if done := [run for run in seeds if (run.job.dataset, run.job.status) == (label, "done")]:
            tags[f"{prefix}/seeds"] = ", ".join(str(run.job.seed) for run in done)
            tags |= {f"{prefix}/{level}_verdict": _all_values(done, f"{level}_verdict") for level in LEVELS}
            metrics += [(f"{prefix}/{name}"[:250], value, step) for name, value, step in _means(done)]
    metrics += curve_points(Q_METRIC, CURVE_Q) if any(run.job.curves for run in seeds) else []
    commit = results.record.commit
    title = seeds[0].job.method + (f", at {commit.short}" if commit else "")
    return MeanRun(seeds, title, colour, {name: text[:5000] for name, text in tags.items() if text}, metrics)


def _means(done: list[JobRun]) -> Iterator[tuple[str, float, int]]:
    """Of each metric that every seed has."""
    titles = {f"{level}_ids": title for level, title in _CURVE_TITLES.items()}
    values: dict[tuple[str, int], list[float]] = defaultdict(list)
    for name, value, step in (metric for run in done for metric in run.metrics):
        values[name, step].append(value)
    for (name, step), each in values.items():
        if len(each) == len(done) and name != Q_METRIC:
            yield titles.get(name, name), fmean(each), step


def _all_values(runs: list[JobRun], tag: str) -> str:
    return ", ".join(dict.fromkeys(run.tags[tag] for run in runs if tag in run.tags))

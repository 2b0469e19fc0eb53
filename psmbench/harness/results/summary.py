"""`summary.tsv`: one row for each job and level."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from psmbench.formats.delimited import write_tsv
from psmbench.harness.results.folder import Results
from psmbench.harness.results.records import LEVELS, Job
from psmbench.support.errors import NotConverged, TooLittleData

SUMMARY = "summary.tsv"
_AT_AUDITED = ("ids_audited", "ids_audited_low", "ids_audited_high")
COLUMNS = (
    "dataset", "method", "seed", "level", "status", "simulated", "ids_q01", "seconds", "ids_q05", "search_seconds",
    "protocol", "audited_error", "verdict", "reason", "waived", *_AT_AUDITED,
)  # fmt: skip
_FALLBACKS = (TooLittleData.CAUSE, NotConverged.CAUSE)
_REMARKS = {
    "trained-on-all": "not cross-fitted",
    "outside": "not cross-fitted by psmbench",
}


def summary_table(results: Results, evaluation: Any = None) -> pd.DataFrame:
    """`evaluation` is what `evaluate_results` returns; without it the audit's columns are empty."""
    rows = []
    for job in results.jobs:
        is_audited = evaluation is not None and job.status == "done"
        metrics = evaluation.metrics(*job.id) if is_audited else {}
        for level in job.levels or ("",):
            audit: Mapping[str, Any] = (is_audited and evaluation.audit(job.dataset, job.method, level)) or {}
            rows.append(
                {
                    **job.model_dump(include={"dataset", "method", "seed", "status", "protocol", "reason"}),
                    "level": level,
                    "waived": ";".join(job.waived),
                    "simulated": results.datasets[job.dataset].simulated,
                    "ids_q01": job.count(level, 0.01),
                    "ids_q05": job.count(level, 0.05),
                    "seconds": job.seconds,
                    "search_seconds": job.search_seconds,
                    "audited_error": metrics.get(f"{level}_audited_error"),
                    "verdict": audit.get("verdict"),
                    **{name: metrics.get(f"{level}_{name}") for name in _AT_AUDITED},
                }
            )
    kinds = {"ids_q01": "Int64", "ids_q05": "Int64", "protocol": "str", "verdict": "str"}
    digits = {"seconds": 3, "search_seconds": 3, "audited_error": 6}
    digits |= dict.fromkeys(_AT_AUDITED, 0)
    table = pd.DataFrame(rows, columns=COLUMNS).astype(kinds | dict.fromkeys(digits, "float64")).round(digits)
    return table.astype(dict.fromkeys(_AT_AUDITED, "Int64"))


def write_summary(results: Results, evaluation: Any = None) -> pd.DataFrame:
    table = summary_table(results, evaluation)
    write_tsv(table, results.folder / SUMMARY)
    return table


def leaderboard(results: Results, summary: pd.DataFrame) -> str:
    """Mean counts, as plain text."""
    done = summary[(summary["status"] == "done") & (summary["level"] != "")]
    levels = [level for level in LEVELS if level in set(done["level"])]
    lines = []
    for (dataset, simulated), here in done.groupby(["dataset", "simulated"], sort=False):
        q, column = results.datasets[dataset].counted_at
        rows = [["method", *(f"{'PSM' if level == 'psm' else level}s" for level in levels), "seeds", "seconds", ""]]
        for method, jobs in here.groupby("method", sort=False):
            means = jobs.groupby("level")[column].mean()
            counts = [f"{means[level]:,.0f}" if level in means else "" for level in levels]
            audited = jobs.dropna(subset="verdict").drop_duplicates("level")
            by_verdict = audited.groupby("verdict", sort=False)["level"].agg(", ".join)
            remarks = [f"FDR {verdict} ({where})" for verdict, where in by_verdict.items()]
            notes = [note for job in results.done(dataset, method) if job.protocol == "fallback" for note in job.notes]
            remarks += [cause for cause in _FALLBACKS if any(note.startswith(cause) for note in notes)]
            remarks += [text for protocol, text in _REMARKS.items() if protocol in set(jobs["protocol"])]
            remarks += [f"WAIVED: {names.replace(';', ', ')}" for names in jobs["waived"].unique() if names]
            rows.append(
                [method, *counts, str(jobs["seed"].nunique()), f"{jobs['seconds'].mean():.1f}", "; ".join(remarks)]
            )
        first, *middle, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
        lines.append(f"{dataset}{' (simulated)' if simulated else ''}: mean accepted at {q:.0%} FDR")
        for name, *numbers, remark in rows:
            lines.append("  ".join(["", name.ljust(first), *map(str.rjust, numbers, middle), remark]).rstrip())
        lines += _measure_lines(results.done(dataset))
    for dataset in results.datasets:
        if uncounted := dict.fromkeys(job.method for job in results.done(dataset) if not job.levels):
            lines.append(f"{dataset}: evaluated for the report, with no count at an FDR: {', '.join(uncounted)}")
    return "\n".join([*lines, ""])


def _measure_lines(jobs: list[Job]) -> list[str]:
    """The means of the user's own measures."""
    values = pd.DataFrame([job.measures for job in jobs], [job.method for job in jobs])
    means = values.groupby(level=0, sort=False).mean()
    return [
        f"  {name}: {', '.join(f'{method} {value:,.6g}' for method, value in means[name].dropna().items())}"
        for name in means
    ]


def problems(results: Results) -> list[str]:
    """A line for each distinct reason that jobs were skipped, failed or are stale."""
    groups: dict[tuple[str, str, str], list[Job]] = {}
    for job in results.jobs:
        if job.status != "done":
            groups.setdefault((job.status, job.dataset, job.reason.partition("; see logs/")[0]), []).append(job)
    lines = []
    for (status, dataset, _), jobs in groups.items():
        methods = ", ".join(dict.fromkeys(job.method for job in jobs))
        reason = jobs[0].reason.replace("; see logs/", f"; see {results.folder}/logs/")
        lines.append(f"{status}: {methods} on {dataset} ({len(jobs)} job{'s' * (len(jobs) > 1)}): {reason}")
    return lines

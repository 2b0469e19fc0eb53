"""A run in brief, for a prompt or a notebook."""

from collections import Counter, defaultdict
from pathlib import Path

import pandas as pd

from psmbench.harness.results.records import LEVELS, Job, RunRecord
from psmbench.support.display import Overview


def overview_of_run(
    record: RunRecord, folder: Path, summary: pd.DataFrame | None = None, report: Path | None = None
) -> Overview:
    """Mean counts by dataset and method. A `summary` adds the audit's verdicts."""
    done: dict[str, dict[str, list[Job]]] = defaultdict(lambda: defaultdict(list))
    for job in record.jobs:
        if job.status == "done" and job.levels:
            done[job.dataset][job.method].append(job)
    tables = {}
    for dataset in (dataset for dataset in record.datasets if dataset.label in done):
        q = dataset.counted_at[0]
        table = pd.DataFrame([_row(jobs, q, summary) for jobs in done[dataset.label].values()])
        counts = [level for level in LEVELS if level in table]
        caption = f"{dataset.label}{' (simulated)' * dataset.simulated}: mean accepted at {q:.0%} FDR"
        tables[caption] = table[["method", *counts, "seeds", "remarks"]]
    statuses = ", ".join(f"{count} {status}" for status, count in Counter(job.status for job in record.jobs).items())
    problems = (
        f"{job.status}: {job.method} on {job.dataset}: {job.reason}" for job in record.jobs if job.status != "done"
    )
    notes = [*dict.fromkeys(problems), f"The report is {report}" if report else f"The results are in {folder}"]
    return Overview(f"the jobs of '{record.suites[0].name}': {statuses}", tables, notes)


def _row(jobs: list[Job], q: float, summary: pd.DataFrame | None) -> dict[str, object]:
    first = jobs[0]
    remarks = sorted({job.protocol or "" for job in jobs} - {"", "cross-fitted", "no-learning"})
    remarks += [f"WAIVED: {name}" for name in sorted({name for job in jobs for name in job.waived})]
    if summary is not None:
        own = summary[(summary["dataset"] == first.dataset) & (summary["method"] == first.method)]
        verdicts = own.dropna(subset="verdict").groupby("verdict", sort=False)["level"].unique()
        remarks += [f"FDR {verdict} ({', '.join(levels)})" for verdict, levels in verdicts.items()]
    means = {level: sum(job.count(level, q) or 0 for job in jobs) / len(jobs) for level in first.levels}
    return {"method": first.method, **means, "seeds": len(jobs), "remarks": "; ".join(remarks)}

"""The tables that studies stored."""

from dataclasses import dataclass

import pandas as pd

from psmbench.report.view import View


@dataclass(frozen=True, eq=False)
class StudyTable:
    dataset: str
    label: str  # empty unless the dataset has several studies of this kind
    frame: pd.DataFrame

    def title(self, view: View) -> str:
        return f"{view.marked(self.dataset)}: {self.label}" if self.label else view.marked(self.dataset)


def study_tables(view: View, study: str, table: str) -> list[StudyTable]:
    """The first seed's table of each finished study of this name, real datasets first."""
    jobs = [job for job in view.results.done() if (job.kind, job.name) == ("study", study)]
    first = {(job.dataset, job.method): job for job in reversed(jobs)}
    jobs = sorted(
        (job for job in jobs if first[job.dataset, job.method] is job),
        key=lambda job: view.datasets[job.dataset].simulated,
    )
    datasets = [job.dataset for job in jobs]
    return [
        StudyTable(job.dataset, job.method if datasets.count(job.dataset) > 1 else "", view.results.table(job, table))
        for job in jobs
    ]

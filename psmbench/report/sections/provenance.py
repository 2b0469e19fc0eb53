"""What it takes to get these results again, and what gave none."""

from pathlib import PurePath

import pandas as pd

from psmbench.report.blocks import Block, Paragraph, Section, Table, counted, listed
from psmbench.report.view import View
from psmbench.support.hashing import digest

_MOST_FILES_SHOWN = 4


def section(view: View) -> Section:
    programs = (item for job in view.results.done() for item in job.programs.items())
    versions = listed(
        [f"{name} {version}" for name, version in dict.fromkeys((*view.results.versions.items(), *programs))]
    )
    suite, commit = view.results.suite.name, view.results.record.commit
    if commit:
        suite += f" at commit {commit.sha[:12]}" + " with uncommitted changes" * commit.dirty
    text = (
        f"These results come from the suite {suite}, run with {versions}. The same inputs, settings "
        "and seeds give the same counts. The report command rebuilds this page from a results folder, with each "
        "figure as PDF, SVG and PNG and each table as TSV and LaTeX under the name that ends its caption."
    )
    tables = (_names(view), _inputs(view.as_run), _absent(view), _notes(view))
    blocks: list[Block] = [Paragraph(text), *(table for table in tables if len(table.frame))]
    return Section("Provenance", blocks)


def _names(view: View) -> Table:
    rows = [(name, label) for label, name in (*view.names.methods.items(), *view.names.datasets.items())]
    caption = "The names that this report gives to the suite's labels."
    return Table("names", caption, pd.DataFrame(rows, columns=["Name", "Label"]))


def _inputs(view: View) -> Table:
    files: dict[tuple[str, bool], dict[tuple[str, str], None]] = {}
    for dataset in view.datasets.values():
        for draw in dataset.draws.values():
            named = ((PurePath(path).name, sha) for path, sha in draw.hashes.items())
            files.setdefault((dataset.name, dataset.simulated), {}).update(dict.fromkeys(named))
    rows, data = [], []
    for (name, simulated), hashes in files.items():
        data += [{"dataset": name, "simulated": simulated, "file": file, "sha256": sha} for file, sha in hashes]
        few = hashes if len(hashes) <= _MOST_FILES_SHOWN else [(counted(len(hashes), "file"), digest(sorted(hashes)))]
        label = f"{name} (simulated)" if simulated else name
        rows += [{"Dataset": label, "File": file, "SHA-256": sha[:16]} for file, sha in few]
    caption = "Input files, with the start of their hash. Many files share one row; the TSV file lists each in full."
    draws = (draw for dataset in view.datasets.values() for draw in dataset.draws.values())
    if unpublished := sorted({PurePath(path).name for draw in draws for path in draw.unpublished}):
        caption += f" No checksum is published for {listed(unpublished)}, so the hash is that of the copy used here."
    return Table("inputs", caption, pd.DataFrame(rows), data=pd.DataFrame(data))


def _absent(view: View) -> Table:
    rows = [(job.dataset, job.method, job.status, job.reason) for job in view.results.jobs if job.status != "done"]
    return Table("absent", "Jobs that gave no result.", _merged(view, rows, ["Status", "Reason"]))


def _notes(view: View) -> Table:
    rows = [(job.dataset, job.method, note) for job in view.results.done() for note in job.notes]
    return Table("notes", "What was dropped, assumed or replaced on the way.", _merged(view, rows, ["Note"]))


def _merged(view: View, rows: list[tuple], columns: list[str]) -> pd.DataFrame:
    """One row for all the methods on a dataset of which the same is said."""
    methods: dict[tuple, dict[str, None]] = {}
    for dataset, method, *said in rows:
        methods.setdefault((dataset, *said), {})[method] = None
    merged = [(view.marked(dataset), ", ".join(names), *said) for (dataset, *said), names in methods.items()]
    return pd.DataFrame(merged, columns=["Dataset", "Methods", *columns])

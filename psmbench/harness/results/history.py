"""`history.json`: the counts of the runs that a results folder has held, by commit."""

import logging
from pathlib import Path

from psmbench.harness.results.folder import Results
from psmbench.harness.results.records import Commit
from psmbench.harness.results.store import read_json, write_json
from psmbench.support.errors import InputError
from psmbench.support.hashing import digest
from psmbench.support.settings import Settings

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1
HISTORY = "history.json"


class Counted(Settings):
    dataset: str
    method: str
    level: str
    seed: int
    accepted: int
    basis: str  # a hash of the data, their search settings and the threshold: counts compare only where it is equal
    is_sound: bool  # neither a fallback nor on a waived premise


class Entry(Settings):
    suite: str
    commit: Commit
    counts: tuple[Counted, ...]


class _History(Settings):
    format_version: int = FORMAT_VERSION
    entries: tuple[Entry, ...] = ()


def read_history(folder: Path) -> list[Entry]:
    """Oldest first."""
    path = folder / HISTORY
    return list(_History.parse(read_json(path, FORMAT_VERSION), str(path)).entries) if path.exists() else []


def add_to_history(results: Results) -> None:
    """A run at the same commit as the last replaces it, unless it is of uncommitted changes and has other counts."""
    if not (commit := results.record.commit):
        return
    try:
        entries = read_history(results.folder)
    except InputError as problem:
        logger.warning("%s; this run is not added to it", problem)
        return
    entry = Entry(suite=results.suite.name, commit=commit, counts=_counts(results))
    last = next((place for place in reversed(range(len(entries))) if entries[place].suite == entry.suite), None)
    if last is not None and entries[last].commit == commit and (not commit.dirty or entries[last] == entry):
        del entries[last]
    write_json(results.folder / HISTORY, _History(entries=(*entries, entry)).model_dump(mode="json"))


def _counts(results: Results) -> tuple[Counted, ...]:
    counts = []
    for job in results.done():
        dataset = results.datasets[job.dataset]
        q = dataset.counted_at[0]
        about = job.model_dump(include={"dataset", "method", "seed"})
        about["basis"] = digest(dataset.data_hash, dataset.stated, q)[:12]
        about["is_sound"] = job.protocol != "fallback" and not job.waived
        counts += [Counted(level=level, accepted=job.count(level, q) or 0, **about) for level in job.levels]
    return tuple(counts)

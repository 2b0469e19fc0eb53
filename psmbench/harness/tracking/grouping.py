"""The runs above the jobs: one for each method, and one that holds the report."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from psmbench.harness.results.folder import Results
from psmbench.harness.tracking.experiment import Experiment
from psmbench.harness.tracking.mean_runs import MeanRun
from psmbench.harness.tracking.views import LATEST_TAG, ROLE_TAG
from psmbench.support.hashing import digest

_PARENT_TAG, _COLOUR_TAG = "mlflow.parentRunId", "mlflow.runColor"
_GROUP_TAG, _KEY_TAG, _CONTENT_TAG = (f"psmbench.{name}" for name in ("group", "group_key", "group_content"))


def log_mean(experiment: Experiment, mean: MeanRun) -> None:
    """MLflow can only add points to a curve, so other jobs make a new run. One that has lost all its jobs goes."""
    seeds = [experiment.run_of(run) for run in mean.seeds]
    group = digest(mean.seeds[0].job.method)[:20]
    key = digest([(seed.info.run_id, run.outcome) for seed, run in zip(seeds, mean.seeds, strict=True)])[:20]
    others = experiment.tagged(_GROUP_TAG, group)
    own = next((known for known in others if known.data.tags[_KEY_TAG] == key), None)
    others = [known for known in others if known is not own]
    seed_ids = {seed.info.run_id for seed in seeds}
    for other in others:
        left = [each for each in experiment.tagged(_PARENT_TAG, other.info.run_id) if each.info.run_id not in seed_ids]
        for known in (other, *left):
            experiment.set_tags(known, {LATEST_TAG: "false"})
        if not left:
            experiment.delete(other)

    now = int(1000 * time.time())  # later than any seed, so that the first page of runs has every mean
    colour = {_COLOUR_TAG: mean.colour} if mean.colour else {}
    own = own or experiment.create(mean.title, now, {_GROUP_TAG: group, _KEY_TAG: key, ROLE_TAG: "mean", **colour})
    if own.data.tags.get(_CONTENT_TAG) != (content := digest(mean.tags, mean.metrics)[:20]):
        experiment.add(own, mean.metrics, {}, mean.tags, now)
        is_done = all(run.job.status == "done" for run in mean.seeds)
        experiment.client.set_terminated(own.info.run_id, "FINISHED" if is_done else "FAILED", own.info.start_time)
    experiment.set_tags(own, {_CONTENT_TAG: content, LATEST_TAG: "true"})
    for seed in seeds:
        tags = {_PARENT_TAG: own.info.run_id, ROLE_TAG: "seed", LATEST_TAG: "true"}
        experiment.set_tags(seed, tags | ({} if _COLOUR_TAG in seed.data.tags else colour))


def log_report(experiment: Experiment, results: Results, files: Mapping[str, str]) -> str | None:
    """`files` has the SHA-256 of each file of the report, by its path in the results folder. Returns the run's id."""
    group, key, commit = f"report of {results.suite.name}", digest(files)[:20], results.record.commit
    reports = experiment.tagged(_GROUP_TAG, group)
    own = next((known for known in reports if known.data.tags[_KEY_TAG] == key), None)
    for other in (known for known in reports if known is not own):
        experiment.set_tags(other, {LATEST_TAG: "false"})
    if not files:
        return None
    title = f"Report and figures{f', at {commit.short}' if commit else ''}"
    note = "The Artifacts tab has report.html, with its figures and tables."
    tags = {_GROUP_TAG: group, _KEY_TAG: key, ROLE_TAG: "report", "mlflow.note.content": note}
    own = own or experiment.create(title, int(1000 * time.time()), tags)
    if _CONTENT_TAG not in own.data.tags:
        _upload(experiment.client, own.info.run_id, results.folder, list(files))
        experiment.client.set_terminated(own.info.run_id)
    experiment.set_tags(own, {_CONTENT_TAG: key, LATEST_TAG: "true"})
    return str(own.info.run_id)


def _upload(client: Any, run_id: str, folder: Path, names: Sequence[str]) -> None:
    for name in names:
        client.log_artifact(run_id, str(folder / name), PurePosixPath(name).parent.name or None)

"""One MLflow experiment: which of its runs stands for a job, and bringing that run up to date."""

import time
from collections import Counter, defaultdict
from typing import Any

from psmbench.harness.tracking.job_runs import PASSING_TAGS, JobRun
from psmbench.support.errors import Unavailable
from psmbench.support.hashing import digest

_JOB_TAG, _KEY_TAG, _OUTCOME_TAG, _CONTENT_TAG = (f"psmbench.{name}" for name in ("job", "key", "outcome", "content"))


class Experiment:
    def __init__(self, client: Any, name: str, artifacts: str | None) -> None:
        self._client, self._id = client, _experiment_id(client, name, artifacts)
        self._by_key: dict[str, list[Any]] = defaultdict(list)
        self._starts: dict[str, list[int]] = defaultdict(list)
        self._titles: Counter[str] = Counter()
        token = None
        while True:
            page = client.search_runs([self._id], max_results=1000, page_token=token)
            for known in page:
                self._by_key[known.data.tags.get(_KEY_TAG)].append(known)
                self._starts[known.data.tags.get(_JOB_TAG)].append(known.info.start_time)
                self._titles[known.info.run_name] += 1
            if not (token := page.token):
                break

    def lacks(self, run: JobRun) -> bool:
        earlier = self._earlier(run)
        return not earlier or earlier.data.tags.get(_CONTENT_TAG) != run.content

    def _earlier(self, run: JobRun) -> Any:
        """The run of the same result, or of a failed try at it. After a revert, the old one no longer stands for it."""
        alike = (known for known in self._by_key[run.key] if known.data.tags.get(_OUTCOME_TAG) in (None, run.outcome))
        found = max(alike, key=lambda known: known.info.start_time, default=None)
        start = run.span()[0]
        is_overtaken = found and any(
            found.info.start_time < other < start for other in self._starts[digest(run.job.id)]
        )
        return None if is_overtaken else found

    def log(self, run: JobRun) -> None:
        """A run that was cut short, or whose evaluations have changed, gets only what it lacks."""
        from mlflow.entities import Metric, Param, RunTag

        client, earlier, (start, end) = self._client, self._earlier(run), run.span()
        names = {
            _JOB_TAG: digest(run.job.id),
            _KEY_TAG: run.key,
            **({_OUTCOME_TAG: run.outcome} if run.outcome else {}),
        }
        known = earlier or client.create_run(self._id, start, names, self._free_title(run.title))
        run_id, has = known.info.run_id, known.data
        last = {name: value for name, value, _ in run.metrics}
        now = int(1000 * time.time()) if earlier else end
        metrics = [
            Metric(name, value, now, step) for name, value, step in run.metrics if has.metrics.get(name) != last[name]
        ]
        params = [Param(*item) for item in run.params.items() if item[0] not in has.params]
        client.log_batch(
            run_id, metrics, params, [RunTag(*item) for item in (run.tags | names).items()], synchronous=True
        )
        for name in filter(PASSING_TAGS.fullmatch, has.tags.keys() - run.tags.keys()):
            client.delete_tag(run_id, name)
        client.set_terminated(run_id, "FINISHED" if run.job.status == "done" else "FAILED", end)
        client.set_tag(run_id, _CONTENT_TAG, run.content, synchronous=True)

    def _free_title(self, title: str) -> str:
        free, number = title, 1
        while self._titles[free]:
            free = f"{title} ({(number := number + 1)})"
        self._titles[free] += 1
        return free


def _experiment_id(client: Any, name: str, artifacts: str | None) -> str:
    from mlflow.exceptions import MlflowException

    if not (experiment := client.get_experiment_by_name(name)):
        try:
            return str(client.create_experiment(name, artifacts))
        except MlflowException:
            if not (experiment := client.get_experiment_by_name(name)):  # or else another run has just made it
                raise
    if experiment.lifecycle_stage != "active":
        raise Unavailable(f"its experiment '{name}' was deleted; restore it, or set MLFLOW_EXPERIMENT_NAME")
    return str(experiment.experiment_id)

"""One MLflow experiment: which of its runs stands for a job, and bringing that run up to date."""

import time
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from psmbench.harness.tracking.job_runs import PASSING_TAGS, JobRun
from psmbench.support.errors import Unavailable
from psmbench.support.hashing import digest

_JOB_TAG, _KEY_TAG, _OUTCOME_TAG, _CONTENT_TAG = (f"psmbench.{name}" for name in ("job", "key", "outcome", "content"))


class Experiment:
    """The runs that it holds are read once. Their tags are kept up to date here, and their metrics are not."""

    def __init__(self, client: Any, name: str, artifacts: str | None) -> None:
        self.client, self.id = client, _experiment_id(client, name, artifacts)
        self._runs: dict[str, Any] = {}
        self._by_key: dict[str, list[Any]] = defaultdict(list)
        self._starts: dict[str, list[int]] = defaultdict(list)
        self._titles: Counter[str] = Counter()
        token = None
        while True:
            page = client.search_runs([self.id], max_results=1000, page_token=token)
            for known in page:
                self._remember(known)
            if not (token := page.token):
                break

    def _remember(self, known: Any) -> None:
        self._runs[known.info.run_id] = known
        self._by_key[known.data.tags.get(_KEY_TAG)].append(known)
        self._starts[known.data.tags.get(_JOB_TAG)].append(known.info.start_time)
        self._titles[known.info.run_name] += 1

    def lacks(self, run: JobRun) -> bool:
        earlier = self.run_of(run)
        return not earlier or earlier.data.tags.get(_CONTENT_TAG) != run.content

    def run_of(self, run: JobRun) -> Any:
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
        earlier, (start, end) = self.run_of(run), run.span()
        names = {
            _JOB_TAG: digest(run.job.id),
            _KEY_TAG: run.key,
            **({_OUTCOME_TAG: run.outcome} if run.outcome else {}),
        }
        known = earlier or self.create(run.title, start, names)
        self.add(known, run.metrics, run.params, run.tags | names, int(1000 * time.time()) if earlier else end)
        for name in filter(PASSING_TAGS.fullmatch, known.data.tags.keys() - run.tags.keys()):
            self.client.delete_tag(known.info.run_id, name)
        self.client.set_terminated(known.info.run_id, "FINISHED" if run.job.status == "done" else "FAILED", end)
        self.set_tags(known, {_CONTENT_TAG: run.content})

    def tagged(self, name: str, value: str) -> list[Any]:
        return [known for known in self._runs.values() if known.data.tags.get(name) == value]

    def create(self, title: str, start: int, tags: Mapping[str, str]) -> Any:
        """A title that is taken gets a number."""
        free, number = title, 1
        while self._titles[free]:
            free = f"{title} ({(number := number + 1)})"
        self._remember(known := self.client.create_run(self.id, start, dict(tags), free))
        return known

    def delete(self, known: Any) -> None:
        self.client.delete_run(known.info.run_id)
        del self._runs[known.info.run_id]
        self._titles[known.info.run_name] -= 1

    def add(
        self,
        known: Any,
        metrics: Sequence[tuple[str, float, int]],
        params: Mapping[str, str],
        tags: Mapping[str, str],
        at: int,
    ) -> None:
        """Only the metrics and parameters that the run lacks."""
        from mlflow.entities import Metric, Param, RunTag

        has, last = known.data, {name: value for name, value, _ in metrics}
        self.client.log_batch(
            known.info.run_id,
            [Metric(name, value, at, step) for name, value, step in metrics if has.metrics.get(name) != last[name]],
            [Param(*item) for item in params.items() if item[0] not in has.params],
            [RunTag(*item) for item in tags.items()],
            synchronous=True,
        )
        has.tags.update(tags)

    def set_tags(self, known: Any, tags: Mapping[str, str]) -> None:
        if changed := {name: value for name, value in tags.items() if known.data.tags.get(name) != value}:
            self.add(known, [], {}, changed, 0)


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

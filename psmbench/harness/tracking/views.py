"""How MLflow's own pages show an experiment: on its runs, and with a saved view that compares the methods."""

import json
import re
import shlex
from collections.abc import Sequence
from typing import Any

from psmbench.harness.tracking.job_runs import Q_METRIC

LATEST_TAG, ROLE_TAG = "latest", "role"
DEFAULT_SERVER = "http://127.0.0.1:5000"  # where `mlflow ui` listens
_VIEW = "psmbench"
_KIND = "workflowType=machine_learning"  # MLflow 3.18 takes it from the link or the browser, and not from the tag
_MOST_SECTIONS = 12  # that are laid out here; a tag holds no more
_KIND_TAG, _NOTE_TAG = "mlflow.experimentKind", "mlflow.note.content"
_NOTE = "[Compare the methods]"
_COLUMNS = ("metrics.`{}/psm_ids_q01`", "metrics.`{}/peptide_ids_q01`", "tags.`{}/peptide_verdict`")
_COMPARISON = {
    "searchFilter": f"tags.{LATEST_TAG} = 'true' and tags.{ROLE_TAG} != 'report'",
    "orderByKey": "attributes.start_time",  # in any other order, MLflow does not fold seeds under their mean
    "orderByAsc": False,
    "runsHiddenMode": "SHOW_ALL",
    "compareRunCharts": [],  # MLflow adds one for each metric
    "isAccordionReordered": True,
    "chartsSearchFilter": "/Accepted",
    "globalLineChartConfig": {"xAxisKey": "metric", "selectedXAxisMetricKey": Q_METRIC, "lineSmoothness": 0},
}


def comparison_page(experiment_id: str) -> str:
    """What follows the server's address."""
    return f"#/experiments/{experiment_id}/runs?{_KIND}&viewStateShareKey={_VIEW}&compareRunsMode=CHART"


def directions(uri: str, link: str) -> str:
    """What a command prints."""
    if uri.startswith("http"):
        return f"MLflow:  {link}"
    return f"MLflow:  mlflow ui --backend-store-uri {shlex.quote(uri)}\n         then open {link}"


def arrange(client: Any, experiment_id: str, sections: Sequence[str], report_run: str | None) -> None:
    """`sections` are those of charts, one for each dataset. A kind or a description that the user set is left alone."""
    experiment = client.get_experiment(experiment_id)
    laid_out = [
        {"uuid": f"section-{place}", "name": name, "display": True, "columns": 2, "cardHeight": 420}
        for place, name in enumerate(sections[:_MOST_SECTIONS])
    ]
    columns = [column.format(name) for name in sections[:_MOST_SECTIONS] for column in _COLUMNS]
    state = json.dumps(_COMPARISON | {"compareRunSections": laid_out, "selectedColumns": columns})
    note = f"{_NOTE}({comparison_page(experiment_id)})"
    if report_run:
        note += f" or [read the report](#/experiments/{experiment_id}/runs/{report_run}/artifacts/report.html?{_KIND})"
    view = {"name": "Compare methods", "createdAt": experiment.creation_time or 0, "state": state}
    tags = {
        _KIND_TAG: "custom_model_development",  # and not one for tracing language models
        **experiment.tags,
        f"mlflow.sharedViewState.{_VIEW}": json.dumps(view),
    }
    if re.fullmatch(rf"{re.escape(_NOTE)}\S+( or \[read the report\]\S+)?", tags.get(_NOTE_TAG, note)):
        tags[_NOTE_TAG] = note
    for name, value in tags.items() - experiment.tags.items():
        client.set_experiment_tag(experiment_id, name, value)

"""How MLflow's own pages show an experiment: on its runs, and with a saved view that compares the methods."""

import base64
import json
import re
import shlex
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

from psmbench.harness.tracking.job_runs import Q_METRIC

LATEST_TAG, ROLE_TAG = "latest", "role"
DEFAULT_SERVER = "http://127.0.0.1:5000"  # where `mlflow ui` listens
_VIEW = "psmbench"
_KIND = "workflowType=machine_learning"  # MLflow 3.18 takes it from the link or the browser, and not from the tag
_MOST_SECTIONS = 20  # that are laid out here, since a tag's length is limited
_KIND_TAG, _NOTE_TAG = "mlflow.experimentKind", "mlflow.note.content"
_NOTE = "[Compare the methods]"
_COLUMNS = ("metrics.`{}/psm_ids_q01`", "metrics.`{}/peptide_ids_q01`", "tags.`{}/peptide_verdict`")
_X_AXIS = {"xAxisKey": "metric", "selectedXAxisMetricKey": Q_METRIC, "lineSmoothness": 0}
_LINE = {
    "type": "LINE",
    "scaleType": "linear",
    "xAxisScaleType": "linear",
    "yAxisKey": "metric",
    "range": {},
    **_X_AXIS,
}
_COMPARISON = {
    "searchFilter": f"tags.{LATEST_TAG} = 'true' and tags.{ROLE_TAG} != 'report'",
    "orderByKey": "attributes.start_time",  # in any other order, MLflow does not fold seeds under their mean
    "orderByAsc": False,
    "runsHiddenMode": "SHOW_ALL",
    "isAccordionReordered": True,
    "chartsSearchFilter": "/Accepted",
    "globalLineChartConfig": _X_AXIS,
}


def comparison_page(experiment_id: str) -> str:
    """What follows the server's address."""
    return f"#/experiments/{experiment_id}/runs?{_KIND}&viewStateShareKey={_VIEW}&compareRunsMode=CHART"


def directions(uri: str, link: str) -> str:
    """What a command prints."""
    if uri.startswith("http"):
        return f"MLflow:  {link}"
    return f"MLflow:  mlflow ui --backend-store-uri {shlex.quote(uri)}\n         then open {link}"


def _comparison(curves: Mapping[str, Sequence[str]]) -> str:
    """The state of the page of runs, packed as MLflow packs it. MLflow adds charts for the datasets past the first."""
    names = list(curves)[:_MOST_SECTIONS]
    sections = [{"uuid": name, "name": name, "display": True, "columns": 1} for name in names]
    charts = [
        {"uuid": f"{name}/{title}", "metricKey": f"{name}/{title}", "metricSectionId": name} | _LINE
        for name in names
        for title in curves[name]
    ]
    columns = [column.format(name) for name in names for column in _COLUMNS]
    state = _COMPARISON | {"compareRunSections": sections, "compareRunCharts": charts, "selectedColumns": columns}
    return "deflate;" + base64.b64encode(zlib.compress(json.dumps(state).encode())).decode()


def arrange(client: Any, experiment_id: str, curves: Mapping[str, Sequence[str]], report_run: str | None) -> None:
    """`curves` has the titles in each section of charts. A kind or a description that the user set is left alone."""
    experiment = client.get_experiment(experiment_id)
    note = f"{_NOTE}({comparison_page(experiment_id)})"
    if report_run:
        note += f" or [read the report](#/experiments/{experiment_id}/runs/{report_run}/artifacts/report.html?{_KIND})"
    view = {"name": "Compare methods", "createdAt": experiment.creation_time or 0, "state": _comparison(curves)}
    tags = {
        _KIND_TAG: "custom_model_development",  # and not one for tracing language models
        **experiment.tags,
        f"mlflow.sharedViewState.{_VIEW}": json.dumps(view),
    }
    if re.fullmatch(rf"{re.escape(_NOTE)}\S+( or \[read the report\]\S+)?", tags.get(_NOTE_TAG, note)):
        tags[_NOTE_TAG] = note
    for name, value in tags.items() - experiment.tags.items():
        client.set_experiment_tag(experiment_id, name, value)

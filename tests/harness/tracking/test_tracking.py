import base64
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import zlib
from contextlib import contextmanager
from operator import add
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest

from psmbench.harness.tracking.mlflow_runs import shown_uri
from psmbench.support.errors import Unavailable
from psmbench.workflows.log import log
from tests.helpers.suites import mlflow_client, run_quietly, wait_for, write, write_pin_dataset

pytestmark = pytest.mark.slow  # MLflow takes seconds to import, and more to make a database


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tracking") / "100% é"
    write_pin_dataset(folder, spectra=1000)
    write(folder / "toy.toml", "from_simulator = true\n" + (folder / "toy.toml").read_text())
    write(folder / "m.py", "def broken(features):\n    return 1 / 0\n")
    suite = 'seeds = 2\ndatasets = "toy.toml"\nmethods = [{name = "percolator", params.cost = 2}, "m.py:broken"]'
    return folder, run_quietly(write(folder / "s.toml", suite), folder / "out", mlflow=True)


def runs_at(uri, experiment="s", role="seed"):
    client = mlflow_client(uri)
    runs = client.search_runs([client.get_experiment_by_name(experiment).experiment_id], f"tags.role = '{role}'")
    return client, sorted(runs, key=lambda run: run.info.run_name)


def assert_holds_the_jobs(uri, results, experiment="s"):
    client, runs = runs_at(uri, experiment)
    assert [run.info.status for run in runs] == ["FAILED", "FAILED", "FINISHED", "FINISHED"]
    assert "ZeroDivisionError" in runs[0].data.tags["reason"]
    run, job = runs[3], results.done()[1]
    assert (run.data.params["param.cost"], run.data.params["seed"], run.data.tags["simulated"]) == ("2.0", "1", "true")
    assert run.data.metrics["psm_ids_q01"] == job.count("psm") > 0 and "psm_audited_error" in run.data.metrics
    curve = sorted((point.step, point.value) for point in client.get_metric_history(run.info.run_id, "peptide_ids"))
    assert curve == list(enumerate(job.curves["peptide"]))

    broken, mean = runs_at(uri, experiment, "mean")[1]
    assert [run.data.tags["mlflow.parentRunId"] for run in runs] == [broken.info.run_id] * 2 + [mean.info.run_id] * 2
    assert (broken.info.status, mean.info.run_name) == ("FAILED", "percolator")
    history = client.get_metric_history(mean.info.run_id, "toy - simulated/Accepted peptides")
    first, second = (job.curves["peptide"] for job in results.done())
    assert first != second
    view = json.loads(client.get_experiment_by_name(experiment).tags["mlflow.sharedViewState.psmbench"])
    charts = json.loads(zlib.decompress(base64.b64decode(view["state"].removeprefix("deflate;"))))["compareRunCharts"]
    assert len(charts) == 2
    assert {chart[key] for chart in charts for key in ("metricKey", "selectedXAxisMetricKey")} <= set(mean.data.metrics)
    assert sorted((point.step, 2 * point.value) for point in history) == list(enumerate(map(add, first, second)))


def test_jobs_are_logged_once_to_the_folders_database(logged):
    folder, ran = logged
    assert (folder / "out/mlflow.db").is_file()
    assert log(folder / "out") == 0
    (folder / "out/stages/logged.json").unlink()
    run_quietly(folder / "s.toml", folder / "out", mlflow=True)
    assert_holds_the_jobs(ran.logged_to, ran.results)


@pytest.mark.parametrize(
    ("step", "calls", "left"), [("log_batch", 4, 2), ("set_terminated", 2, 2), ("create_run", 5, 0)]
)
def test_logging_that_was_cut_short_is_completed_without_duplicates(logged, monkeypatch, step, calls, left):
    folder, ran = logged
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", step)
    client = type(mlflow_client(ran.logged_to))
    real = getattr(client, step)
    cuts = iter([False] * calls + [True])
    with monkeypatch.context() as patch, pytest.raises(Unavailable):
        patch.setattr(client, step, lambda *given, **named: 1 / 0 if next(cuts) else real(*given, **named))
        log(folder / "out")
    assert log(folder / "out") == left
    assert_holds_the_jobs(ran.logged_to, ran.results, step)


def test_more_seeds_replace_the_mean_and_a_moved_folder_keeps_its_report(logged, tmp_path):
    folder = shutil.copytree(logged[0], tmp_path / "first")
    ran = run_quietly(folder / "s.toml", folder / "out", mlflow=True, report=True, seeds=3)
    assert not (logged[0] / "out/mlartifacts").exists()
    assert [run.data.tags.get("toy - simulated/seeds") for run in runs_at(ran.logged_to, role="mean")[1]] == [
        None,
        "0, 1, 2",
    ]
    moved = folder.rename(tmp_path / "second") / "out"
    assert log(moved) == 0
    client, (report,) = runs_at(f"sqlite:///{moved}/mlflow.db", role="report")
    for name in ("report.html", "figures/curves.png", "tables/leaderboard.tsv"):
        fetched = client.download_artifacts(report.info.run_id, name, str(tmp_path))
        assert Path(fetched).read_bytes() == (moved / name).read_bytes()


@contextmanager
def mlflow_server(folder):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"http://127.0.0.1:{port}"
    arguments = ["--host", "127.0.0.1", "--port", str(port), "--workers", "1", "--backend-store-uri", "sqlite:///s.db"]
    quiet = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}

    def answers():
        assert server.poll() is None, "the server ended"
        try:
            return build_opener(ProxyHandler({})).open(f"{address}/health", timeout=5).status == 200
        except OSError:
            return False

    started = [sys.executable, "-m", "mlflow", "server", *arguments]
    with subprocess.Popen(started, cwd=folder, env=os.environ | quiet, start_new_session=True) as server:
        try:
            wait_for(answers)
            yield address
        finally:
            os.killpg(server.pid, signal.SIGKILL)


def test_a_real_server_gets_the_jobs_and_a_stopped_one_loses_nothing(logged, tmp_path, monkeypatch, caplog):
    folder = shutil.copytree(logged[0], tmp_path / "copy")
    (folder / "out/mlflow.db").rename(tmp_path / "s.db")  # which spares the server making its tables
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "served")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with mlflow_server(tmp_path) as address:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", address)
        ran = run_quietly(folder / "s.toml", folder / "out", mlflow=True)
        assert ran.logged_to == address and log(folder / "out") == 0
        assert_holds_the_jobs(address, ran.results, "served")
        assert ran.mlflow_link.startswith(f"{address}/#/experiments/")
    assert not (folder / "out/mlflow.db").exists()

    ran = run_quietly(folder / "s.toml", folder / "out", mlflow=True, seeds=3)
    assert ran.logged_to is None and len(ran.results.done()) == 3 and "psmbench log" in caplog.text
    assert log(folder / "out", f"sqlite:///{tmp_path / 's.db'}") == 2


def test_a_password_is_never_shown():
    assert shown_uri("at postgresql://me:se@cret@host/db: no") == "at postgresql://host/db: no"

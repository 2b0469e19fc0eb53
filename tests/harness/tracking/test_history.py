"""Counts over the commits of a suite's repository, in MLflow and in the report."""

import shutil
import subprocess
import sys

import pandas as pd
import pytest

from psmbench import log_results, write_report
from psmbench.harness.results.history import read_history
from psmbench.harness.tracking.commits import commit_of
from tests.helpers.suites import mlflow_client, run_quietly, write, write_pin_dataset

METHOD = "def mine(features):\n    return features['{}']\n"


def git(folder, *arguments):
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    return subprocess.check_output(["git", *identity, *arguments], cwd=folder, text=True).strip()


def commit(folder, subject):
    git(folder, "commit", "-qam", subject)
    return git(folder, "rev-parse", "HEAD")


@pytest.fixture
def folder(tmp_path):
    write_pin_dataset(tmp_path, spectra=1000)
    write(tmp_path / "m.py", METHOD.format("xcorr"))
    write(tmp_path / "s.toml", 'datasets = "toy.toml"\nmethods = "m.py:mine"')
    return tmp_path


@pytest.fixture
def repository(folder):
    git(folder, "init", "-q")
    git(folder, "add", ".")
    return folder


def run(folder, column=None, **options):
    if column:
        write(folder / "m.py", METHOD.format(column))
    return run_quietly(folder / "s.toml", folder / "out", **options)


def logged_runs(uri):
    """Oldest first."""
    client = mlflow_client(uri)
    return client.search_runs(
        [client.get_experiment_by_name("s").experiment_id], "tags.role = 'seed'", order_by=["start_time"]
    )


def test_only_changes_to_what_is_tracked_or_used_are_dirty(repository):
    def state(*used):
        found = commit_of(repository, [repository / name for name in used], repository / "out")
        return found and (found.sha, found.subject, found.dirty)

    assert state() is None
    write(repository / "out/summary.tsv", "committed results")
    git(repository, "add", ".")
    sha = commit(repository, "Start")
    write(repository / "out/summary.tsv", "new results")
    write(repository / "new é.py", "")
    assert [state("m.py"), state("new é.py")] == [(sha, "Start", False), (sha, "Start", True)]
    write(repository / "m.py", "edited")
    assert state() == (sha, "Start", True)


@pytest.mark.slow
def test_a_good_commit_a_bad_one_and_a_revert(repository):
    shas, counts = [], []
    for column, subject in (("xcorr", "Good"), ("other", "Bad <b>"), ("xcorr", "Revert")):
        write(repository / "m.py", METHOD.format(column))
        shas.append(commit(repository, subject))
        ran = run(repository, mlflow=True)
        counts.append(ran.results.jobs[0].count("psm"))
    assert run(repository, mlflow=True).results.record == ran.results.record
    counts.append(run(repository, "noise", mlflow=True).results.jobs[0].count("psm"))
    assert counts[0] == counts[2] > counts[1]

    runs = logged_runs(ran.logged_to)
    expected = list(zip([*shas, shas[2]], [False, False, False, True], counts, strict=True))
    seen = [
        (each.data.tags["git.commit"], each.data.tags["git.dirty"] == "true", each.data.metrics["psm_ids_q01"])
        for each in runs
    ]
    assert [each.data.tags["latest"] for each in runs] == ["false", "false", "false", "true"]
    assert len({each.data.tags["mlflow.parentRunId"] for each in runs}) == 4
    assert seen == expected and len({each.info.run_name for each in runs}) == 4

    page = write_report(repository / "out").read_text()
    assert "Bad &lt;b&gt;" in page and f"commit {shas[2][:12]} with uncommitted changes" in page
    table = pd.read_csv(repository / "out/tables/history.tsv", sep="\t").query("level == 'psm'")
    assert list(zip(table["commit"], table["dirty"], table["accepted"], strict=True)) == expected
    assert f"{shas[2][:7]}+" in (repository / "out/figures/history.svg").read_text()


@pytest.mark.slow
def test_without_git_a_revert_is_still_the_newest_run_and_old_results_are_not_logged_twice(folder, tmp_path_factory):
    uri = run(folder, mlflow=True).logged_to
    old = shutil.copytree(folder / "out", tmp_path_factory.mktemp("old") / "out")
    for column in ("other", "xcorr"):
        run(folder, column, mlflow=True)
    assert log_results(old, uri) == log_results(folder / "out") == 0
    runs = logged_runs(uri)
    good, bad, reverted = (each.data.metrics["psm_ids_q01"] for each in runs)
    assert good == reverted > bad and len({each.info.run_name for each in runs}) == 3
    assert read_history(folder / "out") == []


@pytest.mark.slow
def test_a_job_that_succeeds_on_retry_loses_its_reason_and_keeps_the_users_tags(folder):
    write(
        folder / "m.py",
        f"import os\ndef mine(features):\n    os.stat({str(folder / 'ready')!r})\n    return features['xcorr']",
    )
    uri = run(folder, mlflow=True).logged_to
    (failed,) = logged_runs(uri)
    assert "FileNotFoundError" in failed.data.tags["reason"]
    mlflow_client(uri).set_tag(failed.info.run_id, "seen", "yes")
    (folder / "ready").touch()
    run(folder, mlflow=True)
    (retried,) = logged_runs(uri)
    assert (retried.info.status, retried.data.tags["seen"]) == ("FINISHED", "yes") and "reason" not in retried.data.tags


@pytest.mark.slow
def test_two_runs_that_make_one_database_and_experiment_at_once_are_both_logged(folder, monkeypatch):
    uri = f"sqlite:///{folder / 'shared.db'}"
    for seed in (0, 1):
        run_quietly(folder / "s.toml", folder / f"out{seed}", seeds=[seed])
    start = [sys.executable, "-m", "psmbench", "log", "--tracking-uri", uri]
    both = [subprocess.Popen([*start, folder / f"out{seed}"]) for seed in (0, 1)]
    assert [process.wait(600) for process in both] == [0, 0] and len(logged_runs(uri)) == 2

    # A server has no lock to wait for: there, the other run makes the experiment just after this one has looked.
    client = type(mlflow_client(uri))
    look, misses = client.get_experiment_by_name, iter([True])
    monkeypatch.setattr(client, "get_experiment_by_name", lambda *given: None if next(misses, False) else look(*given))
    run_quietly(folder / "s.toml", folder / "out2", seeds=[2])
    assert log_results(folder / "out2", uri) == 1 and len(logged_runs(uri)) == 3

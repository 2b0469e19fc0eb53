import fcntl
import json
import shutil
import signal
import subprocess
import time

import pandas as pd
import pytest

from psmbench.confidence.assign import accepted
from psmbench.formats.psms import read_psms
from psmbench.harness.plugins.registry import resolve_ranker
from psmbench.harness.results.folder import Results
from psmbench.harness.results.store import Store
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.support.errors import InputError
from tests.helpers.suites import (
    TINY_SIMULATION,
    command,
    mlflow_client,
    psmbench,
    run_quietly,
    untimed_summary,
    wait_for,
    write,
    write_pin_dataset,
)

FORMULA = "def mine(features):\n    return features['xcorr'] + {} * features['other']\n"


def finish_times(ran):
    return {job.id: job.finished for job in ran.results.done()}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    write_pin_dataset(folder, spectra=1500)
    write(folder / "mine.py", FORMULA.format(0.5))
    write(folder / "absent.toml", 'psms = "nowhere.pin"')
    suite = """
        seeds = 2
        datasets = ["toy.toml", "absent.toml"]
        methods = ["percolator", "mine.py:mine"]
        proteins = [{name = "picked", ranker = "mine"}]
    """
    return folder, run_quietly(write(folder / "suite.toml", suite), folder / "out")


def test_counts_are_those_of_the_ranker_run_alone(first):
    folder, ran = first
    alone = rescore_table(read_psms(folder / "toy.pin"), resolve_ranker("percolator"), seed=1)
    summary = untimed_summary(folder / "out").set_index(["dataset", "method", "seed", "level"])
    assert summary.loc[("toy", "percolator", 1, "psm"), "ids_q01"] == len(accepted(alone.psms)) > 500
    assert summary.loc[("toy", "percolator", 1, "peptide"), "ids_q05"] == len(accepted(alone.peptides, 0.05))
    job = Results.open(folder / "out").done("toy", "percolator")[1]
    pd.testing.assert_frame_equal(ran.results.table(job, "psm"), alone.psms)
    assert set(ran.results.details(job)[0]["weights"]) == {"xcorr", "other", "noise"}


def test_a_missing_dataset_is_skipped_with_its_reason(first):
    skipped = first[1].summary.query("dataset == 'absent'")
    assert set(skipped["status"]) == {"skipped"} and skipped["reason"].str.contains("nowhere.pin").all()
    assert not first[1].results.failed


def test_results_are_read_without_the_dataset(first, tmp_path):
    results = Results.open(shutil.copytree(first[0] / "out", tmp_path / "moved"))
    job = results.done("toy", "mine+picked")[0]
    assert job.levels == ("protein",) and len(accepted(results.table(job, "protein"), 0.05)) == job.count(
        "protein", 0.05
    )
    assert results.table(job, "psm").equals(results.table(results.done("toy", "mine")[0], "psm"))
    assert "trap7" in results.design(job).entrapment and results.truth(job) is None
    index = json.loads((results.folder / "results.json").read_text())
    (results.folder / "results.json").write_text(json.dumps({**index, "format_version": 99}))
    with pytest.raises(InputError, match="format version 99"):
        Results.open(results.folder)


def test_only_what_changed_or_is_damaged_runs_again(first, tmp_path):
    folder = shutil.copytree(first[0], tmp_path / "copy")
    before = finish_times(first[1])
    assert finish_times(run_quietly(folder / "suite.toml", folder / "out")) == before

    write(folder / "mine.py", FORMULA.format(0.1))
    damaged = first[1].results.done("toy", "percolator")[0]
    (folder / "out/stages" / damaged.key / "psm.parquet").write_bytes(b"cut")
    after = finish_times(run_quietly(folder / "suite.toml", folder / "out"))
    assert [name for name in before if after[name] == before[name]] == [("toy", "percolator", 1)]


def test_a_folder_takes_one_run_at_a_time(first):
    folder = first[0]
    with Store(folder / "out").locked(), pytest.raises(InputError, match="another psmbench run"):
        run_quietly(folder / "suite.toml", folder / "out")


def test_files_of_the_users_own_are_not_overwritten(first, tmp_path):
    write(tmp_path / "summary.tsv", "mine")
    with pytest.raises(InputError, match="was not written by"):
        run_quietly(first[0] / "suite.toml", tmp_path)
    assert (tmp_path / "summary.tsv").read_text() == "mine"


def test_included_suites_share_jobs_and_may_not_disagree(first, tmp_path):
    folder = shutil.copytree(first[0], tmp_path / "copy")
    write(folder / "part.toml", 'datasets = "toy.toml"\nmethods = "percolator"')
    results = run_quietly(write(folder / "all.toml", 'include = ["suite.toml", "part.toml"]'), folder / "out").results
    assert [(job.id, job.suites) for job in results.part("part").jobs] == [
        (("toy", "percolator", 0), ("suite", "part"))
    ]
    write(folder / "part.toml", 'datasets = "toy.toml"\nmethods = {name = "percolator", params.cost = 9}')
    with pytest.raises(InputError, match="mean different things by method 'percolator'"):
        run_quietly(folder / "all.toml", folder / "out")


@pytest.mark.slow
def test_methods_that_raise_hang_or_die_fail_alone(tmp_path):
    write_pin_dataset(tmp_path, spectra=600)
    methods = """
        import os, signal, time
        from psmbench.support.errors import Unavailable

        def raises(features):
            print("about to divide")
            return 1 / 0

        def hangs(features):
            time.sleep(600)

        def dies(features):
            os.kill(os.getpid(), signal.SIGKILL)

        def declines(features):
            raise Unavailable("needs a GPU")
    """
    write(tmp_path / "m.py", methods)
    suite = """
        datasets = "toy.toml"
        methods = ["m.py:raises", {name = "m.py:hangs", time_limit = 3}, "m.py:dies", "m.py:declines", "xcorr"]
        proteins = "picked"
    """
    ended = psmbench("run", write(tmp_path / "s.toml", suite), "-o", tmp_path / "out", "--no-mlflow", "--no-report")
    assert ended.returncode == 1 and "Traceback" not in ended.stderr
    jobs = {job.method: job for job in Results.open(tmp_path / "out").jobs}
    expected = {
        "raises": ("failed", "ZeroDivisionError: division by zero (m.py, line 7)"),
        "hangs": ("failed", "time limit of 3 s"),
        "dies": ("failed", "SIGKILL"),
        "declines": ("skipped", "needs a GPU"),
        "xcorr": ("done", ""),
        "picked": ("failed", "raises on toy, seed 0 failed"),
    }
    for name, (status, reason) in expected.items():
        assert jobs[name].status == status and reason in jobs[name].reason and reason in ended.stderr
    log = (tmp_path / "out/logs" / f"{jobs['raises'].key}.log").read_text()
    assert "about to divide" in log and "Traceback" in log


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_summary(tmp_path):
    write_pin_dataset(tmp_path, spectra=800)
    stalls = """
        import fcntl, pathlib, time

        def stalls(features, seed):
            flag = pathlib.Path(__file__).with_name("stall")
            if seed == 1 and flag.exists():
                fcntl.flock(held := flag.open(), fcntl.LOCK_EX)
                flag.with_name("stalled").touch()
                time.sleep(600)
            return features["xcorr"]
    """
    write(tmp_path / "m.py", stalls)
    suite = write(
        tmp_path / "s.toml", 'seeds = 2\ndatasets = "toy.toml"\nmethods = ["percolator", "m.py:stalls", "xcorr"]'
    )
    arguments = ("run", suite, "-o", tmp_path / "out", "--no-report")
    (tmp_path / "stall").touch()
    with subprocess.Popen(command(*arguments)) as process:
        try:
            wait_for((tmp_path / "stalled").exists)
        finally:
            process.send_signal(signal.SIGKILL)
    with (tmp_path / "stall").open() as flag:
        fcntl.flock(flag, fcntl.LOCK_EX)  # which is granted only once the orphaned worker has ended too
    (tmp_path / "stall").unlink()
    killed = time.time()
    assert Results.open(tmp_path / "out").failed and not (tmp_path / "out/summary.tsv").exists()

    resumed = run_quietly(suite, tmp_path / "out", mlflow=True)
    assert sorted(job.finished < killed for job in resumed.results.done()) == [False] * 3 + [True] * 3
    run_quietly(suite, tmp_path / "whole")
    pd.testing.assert_frame_equal(untimed_summary(tmp_path / "out"), untimed_summary(tmp_path / "whole"))
    client = mlflow_client(resumed.logged_to)
    runs = client.search_runs([client.get_experiment_by_name("s").experiment_id], "tags.method LIKE '%'")
    assert sorted((run.data.params["method"], int(run.data.params["seed"])) for run in runs) == sorted(
        job.id[1:] for job in resumed.results.jobs
    )


@pytest.mark.slow
def test_searches_are_shared_and_redrawn_as_asked(tmp_path):
    write(tmp_path / "tiny.toml", TINY_SIMULATION)
    plugins = """
        import numpy as np

        def shared_peaks(match):
            return np.isin(np.round(np.hstack(list(match.ions().values()))), np.round(match.mz)).sum(axis=1) * 1.0

        def best_peptide(links):
            return links.groupby("protein")["score"].max()
    """
    write(tmp_path / "m.py", plugins)
    suite = """
        seeds = 2
        methods = ["search-score", "best-feature"]
        proteins = "m.py:best_peptide"
        datasets = [
            "tiny.toml",
            {name = "tiny.toml", variant = "trap", entrapment = "shuffled", decoys_per_seed = true},
            {name = "tiny.toml", variant = "own", search.score = "m.py:shared_peaks"},
        ]
    """
    results = run_quietly(write(tmp_path / "s.toml", suite), tmp_path / "out").results
    assert {job.status for job in results.jobs} == {"done"}
    searches = {label: {job.search for job in results.done(label)} for label in results.datasets}
    assert {label: len(keys) for label, keys in searches.items()} == {"tiny": 1, "tiny/trap": 2, "tiny/own": 1}
    plain, trapped, own = (results.done(label)[0] for label in results.datasets)
    assert len(results.proteome(trapped)) == 2 * len(results.proteome(plain))
    assert results.design(trapped).entrapment.holds_any(results.candidates(trapped).frame["proteins"]).any()
    assert results.entrapped(trapped).is_paired and results.entrapped(plain) is None
    assert (results.table(own, "psm")["score"] % 1 == 0).all()
    assert results.truth(plain).is_correct(accepted(results.table(plain, "psm"), 0.05)).mean() > 0.8
    assert accepted(results.table(plain, "psm"), 0.05)["scan"].iloc[0] in results.example_spectra(plain).scan

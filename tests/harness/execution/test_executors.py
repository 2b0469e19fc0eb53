import os
import signal
import subprocess
import sys
import threading

import pandas as pd
import pytest

from psmbench.harness.results.store import Store
from psmbench.support.errors import InputError
from tests.helpers.suites import TINY_SIMULATION, run_quietly, untimed_summary, wait_for, write, write_pin_dataset

pytestmark = pytest.mark.slow


# The first time that it runs under a Dask worker, it names that worker and waits to be killed with it.
STALLS = """
    import os, pathlib, time

    def stalls(features):
        flag = pathlib.Path(__file__).with_name("victim")
        if "IS_DASK_WORKER" in os.environ and not flag.exists():
            flag.write_text(str(os.getppid()))
            time.sleep(600)
        return features["xcorr"]
"""


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("executors")
    write(folder / "tiny.toml", TINY_SIMULATION)
    write(folder / "m.py", STALLS)
    write(folder / "s.toml", 'datasets = "tiny.toml"\nmethods = ["percolator", "m.py:stalls"]\nproteins = "picked"')
    return folder, run_quietly(folder / "s.toml", folder / "serial").results


def assert_same(results, serial):
    assert {job.status for job in results.jobs} == {"done"}
    pd.testing.assert_frame_equal(untimed_summary(results.folder), untimed_summary(serial.folder))
    for job, twin in zip(results.jobs, serial.jobs, strict=True):
        pd.testing.assert_frame_equal(results.candidates(job).frame, serial.candidates(twin).frame, check_exact=True)
        for level in job.levels:
            pd.testing.assert_frame_equal(results.table(job, level), serial.table(twin, level), check_exact=True)


def test_two_local_jobs_give_the_serial_results(serial):
    folder, expected = serial
    assert_same(run_quietly(folder / "s.toml", folder / "local", jobs=2).results, expected)


def test_a_lost_workers_finished_tasks_are_not_run_again(tmp_path):
    from distributed import LocalCluster

    write_pin_dataset(tmp_path, spectra=600)
    methods = """
        import pathlib, time

        def mine(features, seed):
            with (calls := pathlib.Path(__file__).with_name("calls")).open("a") as handle:
                print(seed, file=handle)
            turn = len(calls.read_text().split())  # Dask chooses the order of the seeds
            if turn == 3:
                time.sleep(600)
            return features["xcorr"] if turn > 1 else 1 / 0
    """
    write(tmp_path / "m.py", methods)
    suite, calls = write(tmp_path / "s.toml", 'datasets = "toy.toml"\nmethods = "m.py:mine"'), tmp_path / "calls"
    calls.touch()
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:

        def kill_the_worker():  # which its nanny then replaces
            wait_for(lambda: len(calls.read_text().split()) == 3)
            os.kill(cluster.workers[0].pid, signal.SIGKILL)

        threading.Thread(target=kill_the_worker, daemon=True).start()
        results = run_quietly(suite, tmp_path / "out", scheduler=cluster.scheduler_address, seeds=4).results
    order = calls.read_text().split()
    assert [job.status for job in results.jobs] == ["failed" if seed == order[0] else "done" for seed in "0123"]
    assert sorted(order) == sorted([*"0123", order[2]])


def test_a_dask_cluster_that_loses_a_worker_gives_the_serial_results(serial, monkeypatch):
    from distributed import LocalCluster

    folder, expected = serial
    victim = folder / "victim"
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        address = cluster.scheduler_address
        options = [
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--host",
            "127.0.0.1",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        started = [sys.executable, "-m", "distributed.cli.dask_worker", address, *options]
        workers = [subprocess.Popen(started, env=os.environ | {"IS_DASK_WORKER": "1"}) for _ in range(2)]

        def kill_one():
            wait_for(lambda: victim.exists() and victim.read_text())
            next(worker for worker in workers if worker.pid == int(victim.read_text())).kill()

        try:
            wait_for(lambda: len(cluster.scheduler.workers) == 2)
            threading.Thread(target=kill_one, daemon=True).start()
            results = run_quietly(folder / "s.toml", folder / "cluster", scheduler=address).results
            assert sum(worker.poll() is None for worker in workers) == 1
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert_same(results, expected)
    assert len(Store(results.folder).record(results.jobs[0].search)["pieces"]) == 2

    monkeypatch.setattr("psmbench.harness.execution.executors._CONNECT_SECONDS", 1)
    with pytest.raises(InputError, match="cannot reach the Dask scheduler"):
        run_quietly(folder / "s.toml", folder / "stopped", scheduler=address)

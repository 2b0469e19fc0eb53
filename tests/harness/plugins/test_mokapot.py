"""The real mokapot 0.10, in the environment of its own that `PSMBENCH_TEST_MOKAPOT` names the script of."""

import os
import subprocess

import numpy as np
import pandas as pd
import pytest

from psmbench.harness.plugins.programs.mokapot import _START_SEEDED, _python_of
from tests.helpers.suites import run_quietly, write, write_pin_dataset

MOKAPOT = os.environ.get("PSMBENCH_TEST_MOKAPOT")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not MOKAPOT, reason="needs mokapot 0.10: set PSMBENCH_TEST_MOKAPOT to its script"),
]


@pytest.fixture(autouse=True)
def _without_compiling(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")  # on so few PSMs, compiling would be half of mokapot's time


def run_mokapot(folder, output, **options):
    suite = f'datasets = "toy.toml"\nmethods = {{name = "mokapot", params.executable = "{MOKAPOT}"}}'
    results = run_quietly(write(folder / "s.toml", suite), folder / output, **options).results
    assert [job.reason for job in results.jobs if job.reason] == []
    return results


def test_its_seed_is_obeyed_and_its_version_recorded(tmp_path):
    write_pin_dataset(tmp_path, spectra=2000)
    header, rest = (tmp_path / "toy.pin").read_text().split("\n", 1)
    write(tmp_path / "toy.pin", f"{header}\nDefaultDirection\t-\t-\t1\t0\t0\n{rest}")
    results, again = run_mokapot(tmp_path, "out", seeds=2), run_mokapot(tmp_path, "again", seeds=[1])
    first, second, repeated = (run.table(job, "psm") for run in (results, again) for job in run.jobs)
    pd.testing.assert_frame_equal(second, repeated)
    assert not np.array_equal(first["score"], second["score"])
    assert all(job.count("psm") > 800 and job.programs["mokapot"].startswith("0.10.0") for job in results.jobs)
    assert run_mokapot(tmp_path, "out", seeds=2).jobs == results.jobs


def test_its_fallback_to_a_feature_where_lower_is_better_is_counted_as_it_counts_it(tmp_path):
    write_pin_dataset(tmp_path, spectra=2000)
    pin = pd.read_csv(tmp_path / "toy.pin", sep="\t")
    pin = pin.assign(
        xcorr=np.exp(-pin["xcorr"]), other=np.random.default_rng(0).normal(size=len(pin))
    )  # like an e-value
    pin.to_csv(tmp_path / "toy.pin", sep="\t", index=False)
    seeded = [_python_of(MOKAPOT), "-c", _START_SEEDED, "0", MOKAPOT]  # with some folds of its own, it gives up
    alone = subprocess.run([*seeded, "toy.pin"], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "Now scoring by the best feature" in alone.stderr
    theirs = (pd.read_csv(tmp_path / "mokapot.psms.txt", sep="\t")["mokapot q-value"] <= 0.01).sum()

    (job,) = run_mokapot(tmp_path, "out").jobs
    assert job.count("psm") == theirs > 300 and "its best scores were its lowest" in job.notes[-1]

"""Runs of only some jobs."""

import shutil

import pytest

from psmbench.harness.execution.selection import selected
from psmbench.harness.suites.in_memory import suite_of
from psmbench.harness.suites.pairings import pairings
from psmbench.support.errors import InputError
from psmbench.workflows.check import check
from tests.helpers.suites import run_quietly, write, write_pin_dataset

METHOD = """
    import importlib

    def mine(features):
        return features["xcorr"] + importlib.import_module("weights").OTHER * features["other"]
"""
SUITE = """
    datasets = "toy.toml"
    methods = ["m.py:mine", { name = "best-feature", params.exclude = ["noise"] }, "xcorr"]
    proteins = { name = "picked", ranker = "mine" }
"""


@pytest.fixture(scope="module")
def pairs():
    datasets = ["sim-quick", {"name": "sim-quick", "variant": "v", "grid": {"top": [1, 2]}, "methods": "xcorr"}]
    methods = ["xcorr", {"name": "linear", "grid": {"rounds": [1, 2]}}]
    return pairings(suite_of({"datasets": datasets, "methods": methods, "generators": "ms2pip", "proteins": "picked"}))


@pytest.mark.parametrize(
    ("methods", "datasets", "expected"),
    [
        (["xcorr"], ["sim-quick"], ["sim-quick xcorr"]),
        (["linear"], [], ["sim-quick linear[rounds=1]", "sim-quick linear[rounds=2]"]),
        (["ms2pip"], [], ["sim-quick ms2pip+linear[rounds=1]", "sim-quick ms2pip+linear[rounds=2]"]),
        (["picked", "linear[rounds=2]"], [], ["sim-quick linear[rounds=2]", "sim-quick picked", "sim-quick xcorr"]),
        ([], ["sim-quick/v"], ["sim-quick/v[top=1] xcorr", "sim-quick/v[top=2] xcorr"]),
    ],
)
def test_labels_and_shared_names_select(pairs, methods, datasets, expected):
    assert sorted(map(" ".join, selected(pairs, methods, datasets))) == expected


def test_a_selection_that_misses_is_refused(pairs):
    with pytest.raises(InputError, match="did you mean 'linear'"):
        selected(pairs, ["xcorr", "lineer"], [])
    with pytest.raises(InputError, match="no job of the method 'linear'"):
        selected(pairs, ["xcorr", "linear"], ["sim-quick/v"])


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("selection")
    write_pin_dataset(folder, spectra=1500)
    write(folder / "m.py", METHOD)
    write(folder / "weights.py", "OTHER = 0.5")
    assert not run_quietly(write(folder / "s.toml", SUITE), folder / "out").failed
    assert check(folder / "out", folder / "baseline.toml", update=True).passed
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy")


def run_only(folder, method, **options):
    ran = run_quietly(folder / "s.toml", folder / "out", methods=method, **options)
    return {job.method: job.status for job in ran.results.jobs if job.status != "done"}, ran


def gate(folder):
    comparison = check(folder / "out", folder / "baseline.toml")
    return comparison.exit_status, {(each.method, each.call) for each in comparison.findings if each.call != "ok"}


@pytest.mark.parametrize(
    ("file", "old", "new", "stale"),
    [
        pytest.param("m.py", "] + ", "] - ", ["mine", "mine+picked"], marks=pytest.mark.slow),
        ("weights.py", "0.5", "-0.5", ["mine", "mine+picked"]),  # which only the loading of it shows
        pytest.param("s.toml", '["noise"]', '["other"]', ["best-feature"], marks=pytest.mark.slow),
    ],
)
def test_a_kept_result_never_passes_after_a_change_and_comes_back_when_that_is_undone(folder, file, old, new, stale):
    text, before = (folder / file).read_text(), run_only(folder, "xcorr")[1].results.jobs
    assert len(before) == 4 and gate(folder) == (0, set())

    (folder / file).write_text(text.replace(old, new))
    for _ in range(2):
        statuses, ran = run_only(folder, "xcorr")
        assert statuses == dict.fromkeys(stale, "stale") and not ran.failed
    assert ran.summary.loc[ran.summary["method"].isin(stale), "ids_q01"].isna().all()
    assert gate(folder) == (1, {(method, "stale") for method in stale})
    with pytest.raises(InputError, match="is stale"):
        check(folder / "out", folder / "baseline.toml", update=True)

    (folder / file).write_text(text)
    assert run_only(folder, "xcorr")[1].results.jobs == before and gate(folder) == (0, set())


@pytest.mark.slow
def test_a_dataset_that_is_left_out_is_not_opened_even_if_it_asks_for_a_precision(folder):
    audited = '{ name = "sim-quick", entrapment = "shuffled", precision = 0.005 }'
    write(folder / "s.toml", SUITE.replace('"toy.toml"', f'["toy.toml", {audited}]'))
    results = run_quietly(folder / "s.toml", folder / "out", datasets="toy").results
    assert list(results.datasets) == ["toy"] and len(results.done()) == 4


@pytest.mark.slow
def test_forcing_one_method_leaves_the_others_alone_but_not_what_was_built_on_it(folder):
    before = {job.method: job.finished for job in run_only(folder, "xcorr")[1].results.jobs}
    statuses, ran = run_only(folder, "mine", force=True)
    assert statuses == {"mine+picked": "stale"}
    assert [job.method for job in ran.results.done() if job.finished != before[job.method]] == ["mine"]


@pytest.mark.slow
def test_an_earlier_failure_still_fails_the_gate_but_not_the_run(folder):
    write(folder / "weights.py", "OTHER = None")
    assert [job.method for job in run_only(folder, "mine")[1].failed] == ["mine"]
    statuses, ran = run_only(folder, "xcorr")
    assert statuses == {"mine": "failed", "mine+picked": "stale"} and not ran.failed
    assert gate(folder) == (1, {("mine", "failed"), ("mine+picked", "stale")})


@pytest.mark.slow
def test_a_generator_feeds_a_program_its_leak_fails_the_job_and_so_does_a_broken_measure(folder):
    plugins = """
        import pandas as pd

        def better(psms):
            return {"better": psms["xcorr"] + 0.7 * psms["other"]}

        def leak(psms):
            labels = pd.read_csv(__file__.replace("g.py", "toy.pin"), sep="\\t").set_index("ScanNr")["Label"]
            return {"better": labels[psms["scan"]].to_numpy()}

        def broken(psms):
            return "many"
    """
    write(folder / "g.py", plugins)
    write(folder / "cut.sh", 'cut -f 1,8 "$1" > "$2"')
    suite = """
        datasets = "toy.toml"
        generators = [{ name = "g.py:better", methods = "command" }, "g.py:leak"]
        measures = { name = "g.py:broken", methods = "best-feature" }
        [[methods]]
        name = "best-feature"
        [[methods]]
        name = "command"
        generators = "better"
        params = { command = ["sh", "cut.sh", "{pin}", "{output}"], score = "better" }
    """
    jobs = {job.method: job for job in run_quietly(write(folder / "s.toml", suite), folder / "new").results.jobs}
    assert "'better'" in jobs["leak+best-feature"].reason and "knows the label" in jobs["leak+best-feature"].reason
    assert "the measure broken failed: a measure must return a number" in jobs["best-feature"].reason
    assert jobs["better+command"].count("psm") > 600 and jobs["better+command"].generator_seconds > 0

    ran = run_quietly(folder / "s.toml", folder / "new", methods="leak")
    assert "unknown version" in ran.results.jobs[-1].reason and ran.results.jobs[-1].status == "stale"

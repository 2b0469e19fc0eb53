"""What a suite's generators feed and its measures are taken of, and suites that are dicts."""

from pathlib import Path

import numpy as np
import pytest

from psmbench.harness.execution.plan import Plan
from psmbench.harness.execution.reuse import with_needs
from psmbench.harness.results.store import Store
from psmbench.harness.suites.in_memory import suite_of
from psmbench.harness.suites.measures import with_measures
from psmbench.harness.suites.pairings import pairings
from psmbench.harness.suites.suite import with_included
from psmbench.rankers.percolator import Percolator
from psmbench.support.errors import InputError
from psmbench.workflows.methods import list_methods
from tests.helpers.suites import write, write_pin_dataset

MINE = """
    def a(psms, power=1): ...
    def b(psms, seed): ...
    def c(psms, spectra): ...
    def of_psms(psms): ...
    def of_proteins(proteins, peptides): ...
    def of_nothing(q): ...
"""


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    write_pin_dataset(tmp_path, spectra=20)
    write(tmp_path / "m.py", MINE)
    monkeypatch.chdir(tmp_path)


def paired(**values):
    suites = list(with_included(suite_of({"datasets": "toy.pin", **values})).values())
    return with_measures(suites, [pair for suite in suites for pair in pairings(suite)])


def test_generators_are_crossed_with_the_methods_that_learn_from_features():
    pairs = paired(
        generators=[{"name": "m.py:a", "grid": {"power": [1, 2]}}, {"name": "m.py:b", "methods": "mokapot"}],
        methods=[
            "xcorr", "comet", "percolator", "mokapot",
            {"name": "linear", "generators": ["a", "b"]},
            {"name": "linear", "label": "own", "generators": "m.py:c"},
            {"name": "qranker", "generators": []},
        ],
        proteins={"name": "picked", "ranker": "a[power=2]+percolator"},
    )  # fmt: skip
    assert [pair.label for pair in pairs] == [
        "xcorr", "comet", "percolator", "a[power=1]+percolator", "a[power=2]+percolator",
        "mokapot", "a[power=1]+mokapot", "a[power=2]+mokapot", "b+mokapot",
        "a[power=1]+b+linear", "a[power=2]+b+linear", "own", "qranker", "a[power=2]+percolator+picked",
    ]  # fmt: skip
    assert (pairs[-1].family, pairs[-1].varied) == ("a+percolator+picked", {"a.power": 2})
    assert "ms2pip" in set(list_methods("ms2pip").query("kind == 'feature generator'")["name"])


def test_a_generator_runs_once_unless_it_takes_the_seed_and_is_skipped_without_its_spectra(tmp_path):
    pairs = paired(generators=["m.py:a", "m.py:b", "m.py:c"], methods=["linear", "percolator"], seeds=3)
    plan = Plan.of(Store(tmp_path), pairs, 1)
    generating = [task.label.split()[1] for key, task in with_needs(plan.tasks).items() if key.startswith("generating")]
    assert sorted(generating) == ["a's", "b's", "b's", "b's"]
    assert plan.jobs["toy", "c+linear", 0].job.reason == "c needs spectra, which this dataset lacks"
    assert plan.jobs["toy", "a+linear", 0].job.params["generators"] == {"a": {"name": "m.py:a", "power": 1}}

    write(tmp_path / "m.py", MINE.replace("power=1", "power=2"))
    after = Plan.of(Store(tmp_path), paired(generators="m.py:a", methods="linear"), 1)
    assert [one.job.key == plan.jobs[job].job.key for job, one in after.jobs.items()] == [True, False]


def test_measures_go_to_the_jobs_that_have_their_tables_in_included_suites_too():
    write(Path("other.toml"), 'datasets = "toy.pin"\nmethods = "linear"')
    pairs = paired(
        include="other.toml", methods="xcorr", proteins="picked", measures=["m.py:of_psms", "m.py:of_proteins"]
    )
    assert {pair.label: [one.label for one in pair.measures] for pair in pairs} == {
        "xcorr": ["of_psms"], "picked": ["of_proteins"], "linear": ["of_psms"],
    }  # fmt: skip


def test_a_dict_may_hold_paths_arrays_and_classes():
    (pair,) = paired(
        datasets=[Path("toy.pin").absolute()],
        seeds=range(2, 4),
        methods={"name": Percolator, "grid": {"cost": np.ones(1)}},
    )
    assert (pair.id, pair.suite.seeds) == (("toy", "Percolator[cost=1.0]"), (2, 3))


@pytest.mark.parametrize(
    ("name", "label"),
    [("a b.pep.pin", "a b"), ("in/x.pin", "x"), ("percolatorTab", "percolatorTab"), ("é[1].pin", "é_1_")],
)
def test_a_file_of_psms_is_a_dataset(tmp_path, name, label):
    write(tmp_path / name, (tmp_path / "toy.pin").read_text())
    for given in (name, name.replace(Path(name).name[1:], "*")):
        plan = Plan.of(Store(tmp_path), paired(datasets=given, methods="xcorr"), 1)
        assert plan.tasks[1].arguments["source"].dataset.psms == (tmp_path / name,)
    assert paired(datasets=name, methods="xcorr")[0].dataset.label == label


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"generators": "m.py:a"}, "generator 'a' feeds no method"),
        ({"generators": "ms2pi"}, "did you mean 'ms2pip'"),
        ({"generators": ["m.py:a", "m.py:a"], "methods": "linear"}, "two generators are called 'a'"),
        ({"generators": {"name": "m.py:a", "methods": "xcor"}}, "did you mean 'xcorr'"),
        ({"methods": {"name": "xcorr", "generators": "m.py:a"}}, "no generator can feed it"),
        ({"methods": {"name": "linear", "generators": "ms2pi"}}, "did you mean 'ms2pip'"),
        ({"measures": "m.py:of_proteins"}, "no job has the tables"),
        ({"measures": "m.py:of_nothing"}, "must take one of psms"),
        ({"measures": {"name": "m.py:of_psms", "better": "more"}}, "'higher' or 'lower'"),
        ({"measures": {"name": "m.py:of_psms", "methods": "xcor"}}, "did you mean 'xcorr'"),
        ({"measures": ["m.py:of_psms", {"name": "m.py:a", "label": "of_psms"}]}, "two measures are called"),
        ({"datasets": "absent.pin"}, "absent.pin"),
        ({"datasets": "m.fasta"}, "holds FASTA"),
        ({"methods": lambda features: 0}, "cannot import <lambda>"),
        ({"methods": {"name": "linear", "params": {"rounds": object()}}}, "holds a object"),
        ({"folder": "."}, "cannot be set"),
    ],
)
def test_a_mistake_is_named(values, message):
    write(Path("m.fasta"), ">a\nPEPTIDEK\n")
    with pytest.raises(InputError, match=message):
        paired(**{"methods": "xcorr", **values})


@pytest.mark.parametrize("default", ["'weights.txt'", "Path(__file__).with_name('weights.txt')"])
def test_a_file_that_a_parameters_default_names_is_part_of_the_key(tmp_path, default):
    write(tmp_path / "m.py", f"from pathlib import Path\ndef a(psms, weights={default}): ...")
    keys = []
    for content in ("1", "2", "1"):
        write(tmp_path / "weights.txt", content)
        plan = Plan.of(Store(tmp_path), paired(generators="m.py:a", methods="linear"), 1)
        keys.append(plan.jobs["toy", "a+linear", 0].job.key)
    assert keys[0] == keys[2] != keys[1]

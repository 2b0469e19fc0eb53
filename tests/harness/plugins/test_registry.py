import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from psmbench.confidence.assign import accepted
from psmbench.formats.psms import read_psms
from psmbench.harness.execution.code_hash import code_hash
from psmbench.harness.plugins.registry import (
    RANKER,
    MethodSpec,
    resolve_protein_method,
    resolve_ranker,
    resolve_search_score,
)
from psmbench.rankers.core.rescoring import rescore_table
from psmbench.support.errors import InputError
from psmbench.workflows.methods import list_methods
from tests.helpers.suites import write, write_pin_dataset

PLUGINS = """
    import jax
    from sklearn.linear_model import LogisticRegression
    from psmbench.rankers.percolator import Percolator

    def formula(features, weight=0.6):
        return features["xcorr"] + weight * features["other"]

    def trained(features, is_decoy):
        direction = features[~is_decoy].mean() - features[is_decoy].mean()
        return lambda held_out: held_out @ direction

    def linear(weights, features):
        return features @ weights

    estimator = LogisticRegression(C=0.5)
    instance = Percolator(iterations=2)

    class Subclass(Percolator):
        iterations: int = 1

    def odd(psms):
        return 0

    def peeks(features, is_decoy):
        return 1.0 - is_decoy

    def misspelt(features):
        return features["xcor"]
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugins")
    write(folder / "mine.py", PLUGINS)
    write(folder / "broken.py", "x = 1\nimport not_installed_anywhere\n")
    write_pin_dataset(folder, spectra=2000)
    return folder


@pytest.mark.parametrize("name", ["formula", "trained", "linear", "estimator", "instance", "Subclass"])
def test_each_form_of_ranker_beats_the_best_single_feature(folder, name):
    table = read_psms(folder / "toy.pin")
    found = rescore_table(table, resolve_ranker(f"mine.py:{name}", relative_to=folder))
    assert found.protocol == ("no-learning" if name == "formula" else "cross-fitted")
    assert len(accepted(found.psms)) > len(accepted(rescore_table(table, resolve_ranker("xcorr")).psms))


def test_parameters_reach_functions_and_estimators(folder):
    table = read_psms(folder / "toy.pin")
    alone = rescore_table(table, resolve_ranker(f"{folder}/mine.py:formula", {"weight": 0}))
    assert np.array_equal(alone.scores, table.frame["xcorr"])
    weak, strong = (rescore_table(table, resolve_ranker(LogisticRegression, {"C": c})).scores for c in (1e-4, 1))
    assert not np.allclose(weak, strong)


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("percolater", {}, "did you mean 'percolator'"),
        ("percolator", {"iteration": 1}, "did you mean 'iterations'"),
        ("mine.py:formula", {"wieght": 1}, "did you mean 'weight'"),
        ("mine.py:formla", {}, "did you mean 'formula'"),
        ("mine.py", {}, "mine.py:Name"),
        ("absent.py:x", {}, "there is no file"),
        ("broken.py:x", {}, r"ModuleNotFoundError.*broken.py, line 2"),
        ("mine.py:odd", {}, "takes 'psms'; it may take features"),
        ("mine.py:jax", {}, "neither a function nor"),
        ("mine.py:peeks", {}, "must return a function"),
        ("mine.py:misspelt", {}, "did you mean 'xcorr'"),
        ("psmbench.proteins.picked:PickedGroups", {}, "not a subclass of Ranker"),
    ],
)
def test_mistakes_are_named(folder, name, params, message):
    with pytest.raises(InputError, match=message):
        rescore_table(read_psms(folder / "toy.pin"), resolve_ranker(name, params, relative_to=folder))


def test_a_file_edited_during_a_run_is_not_taken_for_the_old_one(tmp_path):
    spec = MethodSpec(RANKER, f"{write(tmp_path / 'm.py', 'f = lambda features: 1')}:f", {}, tmp_path)
    assert not spec.load().learns
    write(tmp_path / "m.py", "f = lambda features: 2")
    with pytest.raises(InputError, match="has changed since the run began"):
        spec.load()


def test_names_are_per_kind():
    assert type(resolve_ranker("idpicker")) is not type(resolve_protein_method("idpicker"))
    assert resolve_search_score(lambda match, scale=2: scale * match).score(4) == 8


def test_an_installed_package_adds_methods_through_entry_points(tmp_path, monkeypatch):
    write(tmp_path / "their_package.py", 'def theirs(features):\n    "Theirs."\n    return features["xcorr"]\n')
    write(tmp_path / "their_package-1.dist-info/METADATA", "Name: their-package\nVersion: 1\n")
    points = "[psmbench.rankers]\ntheirs = their_package:theirs\nxcorr = their_package:theirs\nbad = gone:x\n"
    write(tmp_path / "their_package-1.dist-info/entry_points.txt", points)
    monkeypatch.syspath_prepend(tmp_path)
    assert not resolve_ranker("theirs").learns
    summaries = list_methods().query("kind == 'ranker'").set_index("name")["summary"]
    assert summaries["theirs"] == "Theirs." != summaries["xcorr"]
    assert summaries["bad"].startswith("Cannot be loaded")


def test_the_code_hash_follows_imports_and_nothing_else(tmp_path):
    method = str(write(tmp_path / "method.py", "def f():\n    from tools.inner import g\n"))
    write(tmp_path / "tools/__init__.py", "")
    write(tmp_path / "tools/inner.py", "from . import deepest\n")
    write(tmp_path / "tools/deepest.py", "x = 1\n")
    before = code_hash(method)
    write(tmp_path / "unrelated.py", "x = 2\n")
    assert code_hash(method) == before
    write(tmp_path / "tools/deepest.py", "x = 2\n")
    assert code_hash(method) != before

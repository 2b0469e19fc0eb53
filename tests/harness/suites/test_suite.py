import pytest

from psmbench.harness.suites.pairings import pairings
from psmbench.harness.suites.suite import load_suite, shipped_suites, with_included
from psmbench.support.errors import InputError
from tests.helpers.suites import run_quietly, write

BASE = 'datasets = ["sim-quick"]\nmethods = ["xcorr"]\n'


@pytest.mark.parametrize("name", shipped_suites())
def test_every_shipped_suite_names_things_that_exist(name):
    assert [pair for suite in with_included(load_suite(name)).values() for pair in pairings(suite)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE + "seed = 2", "did you mean 'seeds'"),
        (BASE + "seeds = 0", "number of seeds"),
        (BASE + "format_version = 3", "reads versions up to 2"),
        (BASE + 'include = "mine.toml"', "includes itself"),
        (BASE + 'include = "quik"', "did you mean 'quick'"),
        (BASE + 'claims = "lin-2015"', "did you mean 'lin-2014'"),
        (BASE + 'proteins = [{name = "picked", ranker = "xcor"}]', "did you mean 'xcorr'"),
        (BASE.replace("xcorr", "mokapt"), "did you mean 'mokapot'"),
        (BASE.replace("sim-quick", "sim-quik"), "did you mean 'sim-quick'"),
        (BASE.replace('"xcorr"', '"xcorr", "xcorr"'), "two methods on dataset 'sim-quick' are called 'xcorr'"),
        (BASE.replace('"xcorr"', '{name = "xcorr", label = "=SUM(1)"}'), "must start with a letter"),
        (BASE.replace('"xcorr"', '{name = "linear", grid = {rounds = 2}}'), "must be a list"),
        (BASE.replace('"xcorr"', '{name = "linear", grid = {rounds = [1, 0]}}'), "rounds"),
        (BASE.replace('"xcorr"', '{name = "xcorr", datasets = "sim-quik"}'), "did you mean 'sim-quick'"),
        (BASE.replace('"xcorr"', '{name = "command", params.command = ["x", "{pn}"]}'), "did you mean 'pin'"),
        (BASE.replace('"sim-quick"', '{name = "sim-quick", search.decoy = "none"}'), "did you mean 'decoys'"),
        (BASE.replace('"sim-quick"', '{name = "sim-quick", search.score = "poison"}'), "did you mean 'poisson'"),
        (BASE.replace('"sim-quick"', '{name = "sim-quick", entrapment = "shufled"}'), "neither"),
        (BASE.replace('"sim-quick"', '{name = "sim-quick", decoys_per_seed = true}'), "needs search.decoys"),
        (BASE.replace('"sim-quick"', '{name = "yeast-pin", search.top = 1}'), "no spectra and FASTA"),
        ('datasets = "sim-quick"\nproteins = "picked"', "needs a ranker"),
        ('datasets = "sim-quick"', "names no methods"),
        ("", "empty|names no datasets"),
    ],
)
def test_a_mistake_is_named_before_any_work(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        run_quietly(write(tmp_path / "mine.toml", text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_grids_variants_and_limits_are_spelt_out(tmp_path):
    text = """
        methods = [{name = "linear", grid.rounds = [1, 2], datasets = "sim-quick/f"}, "xcorr"]
        proteins = [{name = "picked", ranker = "linear"}, {name = "barista", datasets = "yeast-pin"}]
        [[datasets]]
        name = "sim-quick"
        variant = "f"
        search.peak_heights.b = 10
        grid.peak_heights.flank = [0]
        [[datasets]]
        name = "yeast-pin"
        methods = "barista"
    """
    pairs = pairings(load_suite(write(tmp_path / "mine.toml", text)))
    labels = ["linear[rounds=1]", "linear[rounds=2]", "xcorr", "linear[rounds=1]+picked", "linear[rounds=2]+picked"]
    expected = [("sim-quick/f[peak_heights.flank=0]", label) for label in labels] + [("yeast-pin", "barista")]
    assert [(pair.dataset.label, pair.label) for pair in pairs] == expected
    assert pairs[0].dataset.settings.peak_heights == {"b": 10, "flank": 0}
    assert pairs[0].dataset.settings.missed_cleavages == pairs[0].dataset.manifest.search.missed_cleavages
    assert pairs[1].choice.method.rounds == 2

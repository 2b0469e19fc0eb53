import shutil
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from psmbench.harness.gate.findings import Comparison, Finding
from psmbench.harness.gate.noise import allowance
from psmbench.harness.gate.output import as_junit, as_markdown
from psmbench.support.errors import InputError
from psmbench.testing.gate import assert_no_regression
from psmbench.workflows.check import check
from tests.helpers.suites import psmbench, run_quietly, write, write_pin_dataset

METHOD = """
    from psmbench.rankers.core.base import Model
    from psmbench.rankers.percolator import Percolator

    class Mine(Percolator):
        def fit(self, train, is_decoy, seed):
            model = super().fit(train, is_decoy, seed)
            return Model(lambda psms: model.score(psms) - {} * (psms.info["scan"].to_numpy() % 20 == 0))
"""
SUITE = 'seeds = 3\ndatasets = "toy.toml"\nmethods = [{name = "m.py:Mine", label = "mine"}, "xcorr"]'


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gate")
    write_pin_dataset(folder)
    write(folder / "m.py", METHOD.format(0))
    run_quietly(write(folder / "s.toml", SUITE), folder / "out")
    assert check(folder / "out", folder / "baseline.toml", update=True).passed
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy")


def calls(folder, **options):
    comparison = check(folder / "out", folder / "baseline.toml", **options)
    found = [finding for finding in comparison.findings if finding.level == "psm" and finding.call != "ok"]
    return comparison.exit_status, {(finding.method, finding.measure, finding.call) for finding in found}


def edit_summary(folder, method, column, change):
    summary = pd.read_csv(folder / "out/summary.tsv", sep="\t")
    summary[column] = summary[column].where(summary["method"] != method, change(summary[column]))
    summary.to_csv(folder / "out/summary.tsv", sep="\t", index=False)


def test_an_unchanged_method_passes_on_fresh_seeds(folder):
    assert_no_regression(folder / "s.toml", folder / "baseline.toml", folder / "out", seeds=range(50, 53))
    assert pd.read_csv(folder / "out/summary.tsv", sep="\t").query("method == 'mine'")["ids_q01"].nunique() > 1


def test_a_method_weakened_by_five_percent_fails(folder):
    write(folder / "m.py", METHOD.format(100))  # which sinks one spectrum in 20
    with pytest.raises(AssertionError, match=r"WORSE +toy +mine +psm +identifications .* \(-[45]\.\d%\)"):
        assert_no_regression(folder / "s.toml", folder / "baseline.toml", folder / "out", seeds=range(50, 53))
    ended = psmbench("check", folder / "out", "--baseline", folder / "baseline.toml")
    assert ended.returncode == 1 and "Failed" in ended.stdout
    assert "| **WORSE** | toy | mine | psm |" in (folder / "out/check.md").read_text()
    failures = ElementTree.parse(folder / "out/check.xml").findall(".//testcase[failure]")
    assert [case.get("name") for case in failures] == ["mine: peptide identifications", "mine: psm identifications"]


def test_a_deterministic_method_gets_the_tolerance_and_no_more(folder):
    edit_summary(folder, "xcorr", "ids_q01", lambda ids: (ids * 0.985).astype(int))
    assert calls(folder) == (1, {("xcorr", "identifications", "worse")})
    assert calls(folder, tolerance=0.02) == (0, set())


def test_more_identifications_do_not_excuse_a_higher_error(folder):
    edit_summary(folder, "mine", "ids_q01", lambda ids: ids + 200)
    assert calls(folder) == (0, {("mine", "identifications", "better")})
    edit_summary(folder, "mine", "audited_error", lambda error: error + 0.01)
    assert calls(folder) == (1, {("mine", "identifications", "better"), ("mine", "audited error", "worse")})


@pytest.mark.slow
def test_missing_and_failed_results_fail(folder):
    run_quietly(write(folder / "s.toml", SUITE.replace(', "xcorr"', "")), folder / "out")
    assert calls(folder) == (1, {("xcorr", "identifications", "missing")})
    write(folder / "m.py", METHOD.format("undefined"))
    run_quietly(write(folder / "s.toml", SUITE), folder / "out", seeds=1)
    assert calls(folder) == (1, {("mine", "identifications", "failed")})
    before = (folder / "baseline.toml").read_text()
    with pytest.raises(InputError, match="without failures"):
        calls(folder, update=True)
    assert (folder / "baseline.toml").read_text() == before


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ('data = "', 'data = "0', "the data differ"),
        ('method = "mine"', 'method = "mine"\nsettings = ["cost = 2"]', "was cost = 2; is the default"),
    ],
)
def test_other_data_or_settings_are_not_compared(folder, old, new, note):
    write(folder / "baseline.toml", (folder / "baseline.toml").read_text().replace(old, new))
    edit_summary(folder, "mine", "ids_q01", lambda ids: ids // 2)
    comparison = check(folder / "out", folder / "baseline.toml")
    assert comparison.exit_status == 2 and note in comparison.findings[0].note


def test_a_baseline_is_the_same_wherever_it_is_made(original, folder):
    run_quietly(folder / "s.toml", folder / "out")
    check(folder / "out", folder / "again.toml", update=True)
    assert (folder / "again.toml").read_text() == (original / "baseline.toml").read_text()


@pytest.mark.parametrize(
    ("name", "update", "message"),
    [("absent.toml", False, "--update"), ("s.toml", False, "not a baseline"), ("s.toml", True, "not a baseline")],
)
def test_a_wrong_baseline_file_is_refused_and_kept(folder, name, update, message):
    with pytest.raises(InputError, match=message):
        check(folder / "out", folder / name, update=update)
    assert (folder / "s.toml").read_text() == SUITE


@pytest.mark.parametrize(("first_seed", "seeds"), [(0, 3), (100, 3), (100, 10)])
def test_the_allowance_keeps_its_risk_and_still_sees_five_percent(first_seed, seeds):
    random, false_alarms, caught = np.random.default_rng(0), 0, 0
    for _ in range(1000):
        before, after = random.normal(1400, 11, seeds), random.normal(1400, 11, 3)
        for share in (1, 0.95):
            by_seed = dict(enumerate(before)), dict(enumerate(share * after, first_seed))
            fails = before.mean() - share * after.mean() > allowance(*by_seed, prior_sd=11, risk=0.005)
            false_alarms, caught = false_alarms + fails * (share == 1), caught + fails * (share < 1)
    assert false_alarms <= 8 and caught >= 990


def test_an_unchanged_run_on_some_of_the_baselines_seeds_shows_no_change(folder):
    run_quietly(folder / "s.toml", folder / "out", seeds=[1])
    findings = check(folder / "out", folder / "baseline.toml").findings
    assert len(findings) == 8 and all(finding.after == finding.before for finding in findings)


def test_an_erratic_run_does_not_widen_its_own_allowance():
    before, erratic = {0: 1000, 1: 1005, 2: 995}, {0: 1000, 1: 1005, 2: 0}
    assert allowance(before, erratic, prior_sd=10, risk=0.005) < 30


def test_text_stays_text_in_markdown_and_xml():
    comparison = Comparison("s", (Finding("a|b", "<script>", "psm", "failed", note='"\x00]]> [x](y)\n'),))
    assert r"| a\|b | \<script\> |" in as_markdown(comparison) and r"\[x\](y)" in as_markdown(comparison)
    assert ElementTree.fromstring(as_junit(comparison)).find(".//testcase").get("name").startswith("<script>")

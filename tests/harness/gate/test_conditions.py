"""The gate passes only counts that were made as the baseline's were, by a run that finished."""

import json
import re
import shutil

import pandas as pd
import pytest

from psmbench import Results, write_report
from psmbench.harness.gate.baseline import Figures
from psmbench.harness.gate.conditions import conditions
from psmbench.support.errors import InputError, Unavailable
from psmbench.workflows.check import check
from tests.helpers.suites import mlflow_client, psmbench, run_quietly, write, write_pin_dataset

METHOD = """
    from psmbench import TooLittleData

    def mine(features, is_decoy):
        {}
        return lambda held_out: held_out["other"]
"""
SUITE = 'datasets = "toy.toml"\nmethods = ["m.py:mine"{}]\n'


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("conditions")
    write_pin_dataset(folder, spectra=2000)
    write(folder / "m.py", METHOD.format(""))
    run_quietly(write(folder / "s.toml", SUITE.format("")), folder / "out")
    assert gate(folder, update=True) == (0, set())
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy")


def gate(folder, **options):
    comparison = check(folder / "out", folder / "baseline.toml", **options)
    found = (finding for finding in comparison.findings if finding.call not in ("ok", "new"))
    return comparison.exit_status, {(finding.method, finding.measure, finding.call) for finding in found}


def run(folder, more=None, **options):
    return run_quietly(write(folder / "s.toml", SUITE.format(more or "")), folder / "out", **options)


def as_version_1(folder):
    text = re.sub(r"(?m)^(protocols|waived|invalid) = .*\n", "", (folder / "baseline.toml").read_text())
    write(folder / "baseline.toml", text.replace("format_version = 2", "format_version = 1"))


def test_a_method_that_now_falls_back_fails_although_it_finds_more(folder):
    before = Results.open(folder / "out").jobs[0].count("psm")
    write(folder / "m.py", METHOD.format("raise TooLittleData('always')"))
    assert run(folder).results.jobs[0].count("psm") > 1.1 * before
    assert gate(folder) == (1, {("mine", "protocol", "changed")})
    assert "was cross-fitted; is fallback" in (folder / "out/check.md").read_text()
    as_version_1(folder)
    assert gate(folder) == (1, {("mine", "protocol", "changed")})

    assert gate(folder, update=True) == (0, {("mine", "protocol", "noted")})
    as_version_1(folder)
    assert gate(folder) == (0, {("mine", "protocol", "noted")})


@pytest.mark.parametrize(
    ("seeds", "protocols", "is_expected"),
    [
        ((0, 1), ("fallback", "cross-fitted"), True),
        ((0, 1), ("fallback",), False),
        ((7,), ("fallback",), True),
        ((7,), ("outside",), False),
    ],
)
def test_protocols_are_compared_by_seed_where_the_baseline_has_the_seed(seeds, protocols, is_expected):
    old = Figures(
        dataset="d", method="m", level="psm", seeds=(0, 1), ids=(5, 5), protocols=("fallback", "cross-fitted")
    )
    (found,) = conditions(old, old.replace(seeds=seeds, ids=(5,) * len(seeds), protocols=protocols))
    assert found.is_expected == is_expected


def test_an_invalid_verdict_passes_only_where_the_baseline_expects_it(folder, caplog):
    assert "invalid" in set(run(folder, ', "leaky"').summary["verdict"])
    assert gate(folder) == (1, {("leaky", "audit verdict", "invalid")})
    assert gate(folder, update=True) == (0, {("leaky", "audit verdict", "noted")})
    assert "the baseline now expects of leaky" in caplog.text
    write(folder / "baseline.toml", (folder / "baseline.toml").read_text().replace("invalid = true\n", ""))
    assert gate(folder) == (1, {("leaky", "audit verdict", "invalid")})
    as_version_1(folder)
    assert gate(folder) == (0, {("leaky", "audit verdict", "noted")})


def test_a_failed_job_fails_even_if_it_is_not_in_the_baseline(folder):
    absent = ', {name = "mokapot", params.executable = "no-such-program"}'
    run(folder, absent + ', {name = "percolator", params.exclude = ["no-such-feature"]}')
    assert gate(folder) == (1, {("percolator", "identifications", "failed"), ("mokapot", "identifications", "skipped")})
    run(folder, absent)
    assert gate(folder) == (0, {("mokapot", "identifications", "skipped")})


def waive(folder):
    """As the stage of a count whose premise failed and was waived."""
    path = folder / "out/stages" / Results.open(folder / "out").jobs[0].key / "stage.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"waived": ["balance"]}))


def test_a_waiver_is_carried_to_the_summary_and_fails_unless_the_baseline_expects_it(folder):
    waive(folder)
    ran = run_quietly(write(folder / "s.toml", SUITE.format("") + 'proteins = "picked"'), folder / "out")
    assert [job.waived for job in ran.results.jobs] == [("balance",)] * 2
    assert set(pd.read_csv(folder / "out/summary.tsv", sep="\t")["waived"]) == {"balance"}
    assert gate(folder) == (1, {("mine", "premises", "changed"), ("picked", "premises", "changed")})
    assert gate(folder, update=True) == (0, {("mine", "premises", "noted"), ("picked", "premises", "noted")})


@pytest.mark.slow
def test_a_waiver_shows_in_the_terminal_the_report_and_mlflow(folder):
    waive(folder)
    assert "WAIVED: balance" in psmbench("run", "s.toml", "-o", "out", cwd=folder).stdout
    page = write_report(folder / "out").read_text()
    assert "mine (waived: balance)" in page and "may not hold: balance for mine on toy" in page
    client = mlflow_client(f"sqlite:///{folder}/out/mlflow.db")
    tags = [run.data.tags for run in client.search_runs([client.get_experiment_by_name("s").experiment_id])]
    waived = {each["role"]: each.get("waived") or each.get("group.waived") for each in tags}
    assert waived == {"seed": "balance", "mean": "balance", "report": None}


def test_earlier_results_do_not_pass_after_a_run_that_was_refused(folder):
    with pytest.raises(InputError, match="unknown method"):
        run(folder, ', "misspelt"')
    for update in (False, True):
        with pytest.raises(InputError, match="was refused or has not finished"):
            gate(folder, update=update)
    assert not (folder / "out/check.md").exists() and Results.open(folder / "out").done()
    run(folder)
    assert gate(folder) == (0, set())


@pytest.mark.parametrize(
    "flags", [("-o", "out", "--sedes", "3"), ("--seeds", "0", "--output=out"), ("-oout", "--jobs")]
)
def test_nor_after_a_run_whose_flags_were_refused(folder, flags):
    assert psmbench("run", "s.toml", *flags, cwd=folder).returncode == 2
    with pytest.raises(InputError, match="was refused"):
        gate(folder)


def test_a_run_in_which_every_job_is_skipped_is_an_error(folder):
    (folder / "toy.pin").unlink()
    with pytest.raises(Unavailable, match=r"every job was skipped: mine on toy .*toy\.pin"):
        run(folder, report=True)
    assert not (folder / "out/report.html").exists()


@pytest.mark.slow
def test_it_exits_with_2_and_leaves_no_earlier_report(folder):
    page = write_report(folder / "out")
    write(folder / "s.toml", 'datasets = "toy.toml"\nmethods = {name = "mokapot", params.executable = "no-such"}')
    ended = psmbench("run", "s.toml", "-o", "out", "--no-mlflow", cwd=folder)
    assert ended.returncode == 2 and "no-such is not installed" in ended.stderr and not page.exists()


def test_the_baseline_of_the_evaluation_must_be_a_method_of_the_suite(folder):
    write(folder / "s.toml", SUITE.format(', "percolator"') + '[evaluation]\nbaseline = "percolater"')
    with pytest.raises(InputError, match=r"evaluation\.baseline: .*'percolater'; did you mean 'percolator'"):
        run_quietly(folder / "s.toml", folder / "out")

"""The manual's examples of suites, feature generators and measures. They share a folder, and so one search."""

import logging
from pathlib import Path

import pandas as pd
import pytest

import psmbench
from psmbench.formats.psms import write_psms
from psmbench.formats.spectra import write_mgf
from psmbench.testing.examples import searched_run
from tests.helpers.manual import run_page
from tests.helpers.psm_tables import pin_rows, save_pin
from tests.helpers.suites import mlflow_client

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    return tmp_path_factory.mktemp("manual")


@pytest.fixture(autouse=True)
def _in_the_shared_folder(shared, monkeypatch, caplog):
    monkeypatch.chdir(shared)
    caplog.set_level(logging.INFO, "psmbench")  # and back afterwards, as the command sets it for good


def test_a_grid_is_plotted_a_selection_keeps_the_rest_and_a_dict_may_name_a_pin(caplog):
    save_pin(pin_rows(), "my.pin")
    run_page("suites.md")
    results = psmbench.Results.open("results")
    assert [(job.method[:5], job.seed) for job in results.done()] == [("xcorr", 0), ("xcorr", 1), *[("perco", 0)] * 3]
    plotted = pd.read_csv("results/tables/grids.tsv", sep="\t")
    assert (
        plotted["value"].tolist() == [0.001, 0.1, 10] and "[simulated]" in Path("results/figures/grid.svg").read_text()
    )
    assert plotted["accepted"].tolist() == [job.count("peptide") for job in results.done()[2:]]
    assert "[1/1] done: xcorr on sim-quick, seed 1" in caplog.messages

    (ours, _) = psmbench.Results.open("pin-results").done("my", "percolator")
    assert ours.count("psm") == len(psmbench.accepted(psmbench.rescore_psms("my.pin").psms)) > 1000


def test_a_generator_feeds_a_ranker_and_a_file():
    example = searched_run()
    write_psms(example.table, "psms.parquet")
    write_mgf(example.spectra, "run.mgf")
    run_page("generators.md")
    results = psmbench.Results.open("results")
    plain, fed = (results.done(method=label)[0] for label in ("percolator", "explained+percolator"))
    assert "y_share" not in results.details(plain)[0]["weights"] and results.details(fed)[0]["weights"]["y_share"] != 0
    psms = results.candidates(fed).frame
    is_right = results.truth(fed).is_correct(psms)
    assert psms["y_share"][is_right].median() > 2 * psms["y_share"][~is_right].median()
    assert psmbench.read_psms("more.pin").frame["y_share"].between(0, 1).sum() == len(example.table)


def test_a_measure_reaches_mlflow_the_report_and_the_gate():
    run_page("measures.md")
    results = psmbench.Results.open("results")
    job = results.done(method="percolator")[0]
    peptides = results.table(job, "peptide").query("q_value <= 0.01 and not is_decoy")
    expected = sum(len(sequence) >= 15 for sequence in peptides["sequence"])
    assert job.measures == {"long_peptides": expected} and expected > 20

    client = mlflow_client(f"sqlite:///{Path('results/mlflow.db').absolute()}")
    (run,) = client.search_runs([client.get_experiment_by_name("measured").experiment_id], "tags.method = 'percolator'")
    assert run.data.metrics["measure.long_peptides"] == expected
    assert "Accepted peptides that are long" in Path("results/report.html").read_text()
    assert pd.read_csv("results/tables/own-measures.tsv", sep="\t")["value"].tolist()[-1] == expected

    Path("lengths.py").write_text(Path("lengths.py").read_text().replace("residues=15", "residues=18"))
    again = psmbench.run_suite("measured.toml", "results", mlflow=False, report=False).results
    assert [job.finished for job in again.jobs] == [job.finished for job in results.jobs]
    findings = psmbench.check_results("results", "measured-baseline.toml").findings
    assert {(finding.measure, finding.call) for finding in findings if finding.call != "ok"} == {
        ("measure.long_peptides", "worse")
    }

"""The pages of the manual, followed as they stand. The suites among them reuse the first page's search."""

import ast
from contextlib import chdir
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import psmbench
from psmbench.formats.fasta import write_fasta
from psmbench.formats.psms import write_psms
from psmbench.formats.spectra import write_mgf
from psmbench.testing.examples import searched_run
from tests.docs import runner
from tests.helpers.psm_tables import pin_rows, save_pin
from tests.helpers.suites import mlflow_client

pytestmark = pytest.mark.slow

SEQUEL = "<!-- The examples of this page are run by the tests, after those of getting-started.md. -->"
SEQUELS = [page for page in runner.PAGES if SEQUEL in page.read_text("utf-8")]


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    """The folder of a reader who has followed the first page."""
    with chdir(folder := tmp_path_factory.mktemp("started")):
        runner.follow("getting-started.md")
    return folder


@pytest.fixture
def follow(started):
    return partial(runner.follow, stages=started / "results/stages")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def mean_counts(column="ids_q01"):
    return pd.read_csv("results/summary.tsv", sep="\t").groupby("method")[column].mean()


@pytest.mark.parametrize("page", SEQUELS, ids=lambda page: page.relative_to(runner.ROOT).as_posix())
def test_a_sequel_to_the_first_page_prints_what_it_shows(page, started, follow):
    with chdir(started):
        assert follow(page).printed and len(SEQUELS) >= 10


def test_the_tutorial_goes_from_an_empty_folder_to_a_report(follow):
    assert "2 passed" in follow("tutorial.md", ["sh"], run_options=["--no-mlflow"]).printed[-1]
    assert "fisher[ridge=0.01]" in Path("results/report.html").read_text()
    counts = mean_counts()
    assert counts["fisher[ridge=0.01]"] > counts["xcorr"] > 0


def test_peak_heights_are_learned_from_real_spectra_in_under_30_lines(data):
    followed = runner.follow("peak-heights.md", ["sh"], run_options=["--seeds=1", "--no-mlflow", "--no-report"])
    heights = ast.literal_eval(followed.printed[0])
    assert len(Path("learn.py").read_text().splitlines()) < 30
    assert heights["b_h2o"] > heights["y_h2o"] and min(heights["b"], heights["y"]) > 2 * heights["flank"]
    counts = mean_counts("ids_q05")
    assert min(counts["network"], counts["heights"]) > counts["xcorr"] > 0


def test_the_page_on_ions_runs():
    run = searched_run().best(300)
    write_mgf(run.spectra, "run.mgf")
    write_fasta(run.proteome, "proteins.fasta")
    names = runner.follow("ions.md", ["python"]).names
    for found in (names["ranked"], names["contrasted"]):
        assert found.protocol == "cross-fitted" and len(psmbench.accepted(found.psms, 0.05)) > 100


def test_finished_scores_count_alike_alone_and_in_a_suite(follow):
    printed = follow("finished-scores.md", ["sh"]).printed
    (job,) = psmbench.Results.open("results").done(method="mine")
    assert job.count("psm") > 100 and f"q <= 0.01: {job.count('psm'):,} PSMs" in printed[1]


def test_the_diff_accounts_for_the_difference_and_draws_examples(follow):
    follow("diff.md", ["sh"])
    results = psmbench.Results.open("results")
    ours, theirs = (results.done(method=name)[0].count("psm") for name in ("percolator", "xcorr"))
    gained, lost = (pd.read_csv(f"why/{name}.tsv", sep="\t") for name in ("gained", "lost"))
    assert len(gained) - len(lost) == ours - theirs and 0 < gained["is_wrong"].mean() < 0.2
    assert Path("why/examples/gained-3.png").read_bytes().startswith(b"\x89PNG")
    psmbench.diff_methods(results, "percolator", "xcorr", "why", examples=0)
    assert not list(Path("why/examples").iterdir())


def test_a_grid_is_plotted_a_selection_keeps_the_rest_and_a_dict_may_name_a_pin(follow, caplog):
    save_pin(pin_rows(), "my.pin")
    follow("suites.md")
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


def test_a_generator_feeds_a_ranker_and_a_file(follow):
    example = searched_run()
    write_psms(example.table, "psms.parquet")
    write_mgf(example.spectra, "run.mgf")
    follow("generators.md")
    results = psmbench.Results.open("results")
    plain, fed = (results.done(method=label)[0] for label in ("percolator", "explained+percolator"))
    assert "y_share" not in results.details(plain)[0]["weights"] and results.details(fed)[0]["weights"]["y_share"] != 0
    psms = results.candidates(fed).frame
    is_right = results.truth(fed).is_correct(psms)
    assert psms["y_share"][is_right].median() > 2 * psms["y_share"][~is_right].median()
    assert psmbench.read_psms("more.pin").frame["y_share"].between(0, 1).sum() == len(example.table)


def test_a_measure_reaches_mlflow_the_report_and_the_gate(follow):
    follow("measures.md")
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

"""What a release wrote opens whole, and can be worked with."""

import json
from pathlib import Path

import pandas as pd
import pytest

import psmbench
from psmbench.harness.evaluate import evaluate_results, read_evaluation
from psmbench.workflows.rescore import learned_peak_heights
from tests.helpers.suites import mlflow_client

pytestmark = pytest.mark.usefixtures("stored")

SPECTRA, FASTA = ["data/run1.mgf", "data/run2.mgf"], "data/proteins.fasta"


def read_json(name):
    return json.loads(Path(name).read_text())


def read_tsv(name):
    return pd.read_csv(name, sep="\t")


def assert_same(ours, theirs, columns):
    pd.testing.assert_frame_equal(ours[columns].reset_index(drop=True), theirs[columns], check_dtype=False)


@pytest.mark.parametrize("name", ["search.parquet", "search.tsv"])
def test_a_search_output_is_read_whole_and_rescored_as_it_was(name):
    expected, table = read_json("expected.json")["search"], psmbench.read_psms(name)
    assert len(table) == expected["rows"] and set(table.frame) == set(expected["columns"])
    assert table.search == (expected["settings"] if name.endswith(".parquet") else None)
    assert_same(table.frame, pd.read_parquet("search.parquet"), expected["columns"])
    ranked = psmbench.rescore_psms(name, method="xcorr")
    assert_same(ranked.psms, read_tsv("rescored/psms.tsv"), ["run", "scan", "peptide", "is_decoy", "score", "q_value"])


def test_a_rescoring_folder_gives_the_proteins_and_the_peak_heights_that_it_gave():
    proteins = psmbench.infer_proteins("rescored", fasta=FASTA).proteins
    assert len(proteins) > 10
    assert_same(proteins, read_tsv("inferred/proteins.tsv"), ["proteins", "is_decoy", "score", "q_value"])
    folds = pd.DataFrame(model["peak_heights"] for model in read_json("adaptive/rescore.json")["models"])
    assert learned_peak_heights("adaptive") == pytest.approx(folds.mean().to_dict(), abs=0.051)


def test_new_rescoring_and_inference_folders_hold_all_that_the_old_ones_did():
    psmbench.rescore_psms("search.parquet", "new/rescored", method="xcorr")
    psmbench.infer_proteins("rescored", "new/inferred", fasta=FASTA)
    for old in (*Path("rescored").iterdir(), *Path("inferred").iterdir()):
        read = read_json if old.suffix == ".json" else read_tsv
        assert set(read(old)) <= set(read("new" / old))


def test_every_job_and_stage_of_a_results_folder_opens():
    results, summary = psmbench.Results.open("results"), read_tsv("results/summary.tsv")
    assert len(results.done()) == 3 and not results.failed
    for row in summary.itertuples():
        (job,) = results.done(row.dataset, row.method)
        assert job.count(row.level, 0.05) == len(psmbench.accepted(results.table(job, row.level), 0.05)) == row.ids_q05
    job = results.done("tiny", "percolator")[0]
    assert job.params["folds"] == len(results.details(job)) == 2
    assert len(results.candidates(job)) == read_json("expected.json")["search"]["rows"]
    assert results.design(job).replicate_groups == {"both": ("run1", "run2")}
    assert len(results.truth(job).frame) == len(read_tsv("data/truth/spectra.tsv"))
    assert len(results.proteome(job)) == 40 and len(results.example_spectra(job)) > 100
    assert psmbench.plot_spectrum("results", "best.svg").stat().st_size


def test_its_evaluation_opens_and_is_what_the_stages_give_today():
    before = read_evaluation("results")
    tables = {name: before.table(name) for name in before.index["tables"]}
    assert before.audit("tiny", "xcorr", "psm")["error"] == pytest.approx(7 / 104)
    Path("results/evaluation/index.json").unlink()
    now = evaluate_results("results")
    for name, table in tables.items():
        keys = [column for column in ("dataset", "method", "level", "name") if column in table]
        ours, theirs = (side.sort_values(keys, kind="stable") for side in (now.table(name), table))
        ours = ours[ours["name"].isin(table["name"])] if name == "metrics" else ours  # later measures add their own
        assert_same(ours, theirs.reset_index(drop=True), [column for column in table if column != "job"])


@pytest.mark.slow
def test_its_report_is_rebuilt_in_place_and_it_is_logged():
    leaderboard = read_tsv("results/tables/leaderboard.tsv")
    assert "A frozen suite" in psmbench.write_report("results", force=True).read_text()
    assert_same(read_tsv("results/tables/leaderboard.tsv"), leaderboard, list(leaderboard))
    uri = f"sqlite:///{Path('runs.db').absolute()}"
    assert psmbench.log_results("results", uri) == 3
    client = mlflow_client(uri)
    runs = client.search_runs([client.get_experiment_by_name("suite").experiment_id], "tags.method = 'xcorr'")
    assert [run.data.metrics["psm_ids_q05"] for run in runs] == [104]


def test_a_baseline_judges_the_old_results_and_a_new_run_of_the_suite_on_the_manifest():
    assert psmbench.check_results("results", "baseline.toml").passed
    assert psmbench.describe_dataset("data/dataset.toml")["status"] == "ready"
    before = read_tsv("results/summary.tsv")
    ran = psmbench.run_suite("suite.toml", "results", mlflow=False, report=False)
    assert_same(ran.summary, before, ["dataset", "method", "level", "status", "ids_q01", "ids_q05"])
    comparison = psmbench.check_results("results", "baseline.toml")
    assert comparison.passed and len(comparison.findings) >= len(before)

    baseline = Path("baseline.toml")
    baseline.write_text(baseline.read_text().replace("ids = [104]", "ids = [150]"))
    assert psmbench.check_results("results", baseline).exit_status == 1


def test_a_manifest_of_a_simulation_still_gives_its_runs():
    dataset = psmbench.fetch_dataset("recipe.toml")
    assert [path.name for path in dataset.spectra] == ["run1.mgf", "run2.mgf"] and dataset.search.top == 2


def test_a_de_novo_model_gives_the_same_sequences():
    found = psmbench.sequence_spectra(SPECTRA[0], top=1, model="denovo.json", paths=50)
    assert dict(zip(map(str, found["scan"]), found["sequence"], strict=True)) == read_json("expected.json")["sequences"]

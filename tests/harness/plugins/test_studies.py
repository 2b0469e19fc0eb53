import pytest

from psmbench.harness.results.folder import Results
from tests.helpers.suites import TINY_SIMULATION, run_quietly, write, write_pin_dataset


@pytest.mark.slow
def test_the_studies_run_in_a_suite_and_reach_the_report(tmp_path):
    write(tmp_path / "tiny.toml", TINY_SIMULATION.replace("300", "80") + 'instrument = "hybrid"\nsignal = 3\n')
    write_pin_dataset(tmp_path, spectra=600)
    suite = """
        claims = ["frank-2009"]
        datasets = ["tiny.toml", "toy.toml"]
        methods = ["xcorr", { name = "rankboost", params = { folds = 2, bags = 1 } }]
        studies = [
            { name = "denovo", params = { spectra = 15, settings = { paths = 20 } } },
            { name = "tags", datasets = ["tiny"], params = { spectra = 15, mixtures = ["3:25", "paper"] } },
            { name = "six-frame", datasets = ["tiny"], params = { tags = "3:25", genome = { bases = 200000 } } },
        ]
    """
    run_quietly(write(tmp_path / "suite.toml", suite), tmp_path / "out", report=True)
    results = Results.open(tmp_path / "out")
    studies = {(job.dataset, job.name): job for job in results.jobs if job.kind == "study"}
    assert {key: job.status for key, job in studies.items()} == {
        **{("tiny", name): "done" for name in ("denovo", "tags", "six-frame")},
        ("toy", "denovo"): "skipped",
    }
    assert len(results.table(studies["tiny", "denovo"], "sequences")) == 15
    tags = results.table(studies["tiny", "tags"], "tags")
    assert 0 < tags["passed"].sum() < tags["candidates"].sum() / 2
    counts = results.table(studies["tiny", "six-frame"], "searches").pivot(
        index="method", columns="database", values="peptides"
    )
    fates = results.table(studies["tiny", "six-frame"], "fates").set_index("method").loc[counts.index]
    assert fates[["kept", "lost_spliced", "lost_outscored"]].sum(axis=1).tolist() == counts["proteome"].tolist()
    assert fates[["kept", "new", "regained"]].sum(axis=1).tolist() == counts["genome"].tolist()
    report = (tmp_path / "out/report.html").read_text()
    assert all(title in report for title in ("Precursor charge", "De novo sequences and tags", "Six-frame search"))

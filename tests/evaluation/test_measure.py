import shutil
from pathlib import Path

import pandas as pd
import pytest

import psmbench
from psmbench.evaluation import measures
from psmbench.evaluation.measure import Measure, has_psms
from psmbench.evaluation.outcome import Experiment, Outcome
from psmbench.harness.evaluate import read_evaluation
from psmbench.report import sections
from tests.helpers import suites

MEASURE = """
    from psmbench.confidence.assign import accepted
    from psmbench.evaluation.measure import Measure, has_psms

    class Lengths(Measure):
        needs = (has_psms,)
        tables = ("lengths", "longest")

        def job_tables(self, outcome):
            yield "lengths", accepted(outcome.tables["psm"])["sequence"].str.len().to_frame("length")

        def job_metrics(self, outcome, tables):
            return {"mean_length": tables["lengths"]["length"].mean()}

        def pooled_tables(self, jobs, tables):
            yield "longest", tables["lengths"].groupby(["dataset", "method"], as_index=False)["length"].max()

        def pooled_metrics(self, jobs, tables):
            for row in tables["longest"].itertuples():
                yield row.dataset, row.method, {"longest": row.length}
"""
SECTION = """
    from psmbench.report.blocks import Section, Table

    def section(view):
        return Section("Peptide lengths", [Table("lengths", "The longest.", view.table("longest"))])
"""


def test_every_measure_has_a_section_of_its_name():
    assert set(measures.names()) <= {path.stem for path in Path(sections.__file__).parent.glob("*.py")}


def test_a_measure_gives_only_the_tables_that_it_lists_and_only_where_its_needs_are_met():
    class Stray(Measure):
        needs = (has_psms,)

        def job_tables(self, outcome):
            yield "unlisted", pd.DataFrame()

    assert Stray().of_job(Outcome(Experiment(), {})) == ({}, {})
    with pytest.raises(ValueError, match="'unlisted'"):
        Stray().of_job(Outcome(Experiment(), {"psm": pd.DataFrame()}))


@pytest.mark.slow
def test_two_new_files_add_a_measure(tmp_path):
    package = shutil.copytree(Path(psmbench.__file__).parent, tmp_path / "psmbench")
    suites.write(package / "evaluation/measures/lengths.py", MEASURE)
    suites.write(package / "report/sections/lengths.py", SECTION)
    suites.write_pin_dataset(tmp_path, spectra=600)
    suites.write(tmp_path / "suite.toml", 'datasets = "toy.toml"\nmethods = "xcorr"')
    ran = suites.psmbench("run", "suite.toml", "-o", "out", "--no-mlflow", cwd=tmp_path)
    assert ran.returncode == 0, ran.stderr
    metrics = read_evaluation(tmp_path / "out").metrics("toy", "xcorr", 0)
    assert metrics["mean_length"] == metrics["longest"] == 10
    assert "Peptide lengths" in (tmp_path / "out/report.html").read_text()

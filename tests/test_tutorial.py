"""The pages of the manual that are meant to be followed as they stand."""

import ast
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import psmbench
from psmbench.formats.fasta import write_fasta
from psmbench.formats.spectra import write_mgf
from psmbench.testing.examples import searched_run

DOCS = Path(__file__).parents[1] / "docs"
pytestmark = pytest.mark.slow


def blocks_of(page):
    return re.findall(r"(?s)(?:`(\S+)`:\n\n)?```(\w+)\n(.*?)```", (DOCS / page).read_text())


def follow(page, folder, run_options=()):
    """Save its files and run its commands. Returns what each command printed."""
    printed = []
    for name, language, text in blocks_of(page):
        if name:
            (folder / name).write_text(text)
        for line in text.splitlines() if language == "sh" else ():
            words = [*shlex.split(line), *run_options * line.startswith("psmbench run")]
            command = [sys.executable, *(words[1:] if words[0] == "python" else ["-m", *words])]
            ended = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            assert ended.returncode == 0, ended.stdout + ended.stderr
            printed.append(ended.stdout)
    return printed


def mean_counts(folder, column="ids_q01"):
    return pd.read_csv(folder / "results/summary.tsv", sep="\t").groupby("method")[column].mean()


def test_the_tutorial_goes_from_an_empty_folder_to_a_report(tmp_path):
    assert "2 passed" in follow("tutorial.md", tmp_path)[-1]
    assert "fisher[ridge=0.01]" in (tmp_path / "results/report.html").read_text()
    counts = mean_counts(tmp_path)
    assert counts["fisher[ridge=0.01]"] > counts["xcorr"] > 0


def test_peak_heights_are_learned_from_real_spectra_in_under_30_lines(data, tmp_path):
    heights = ast.literal_eval(follow("peak-heights.md", tmp_path, ("--seeds=1", "--no-mlflow", "--no-report"))[0])
    assert len((tmp_path / "learn.py").read_text().splitlines()) < 30
    assert heights["b_h2o"] > heights["y_h2o"] and min(heights["b"], heights["y"]) > 2 * heights["flank"]
    counts = mean_counts(tmp_path, "ids_q05")
    assert min(counts["network"], counts["heights"]) > counts["xcorr"] > 0


def test_the_page_on_ions_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run, names = searched_run().best(300), {}
    write_mgf(run.spectra, tmp_path / "run.mgf")
    write_fasta(run.proteome, tmp_path / "proteins.fasta")
    exec("\n".join(text for _, language, text in blocks_of("ions.md") if language == "python"), names)
    for found in (names["ranked"], names["contrasted"]):
        assert found.protocol == "cross-fitted" and len(psmbench.accepted(found.psms, 0.05)) > 100


def test_finished_scores_count_alike_alone_and_in_a_suite(tmp_path):
    printed = follow("finished-scores.md", tmp_path)
    (job,) = psmbench.Results.open(tmp_path / "results").done(method="mine")
    assert job.count("psm") > 100 and f"q <= 0.01: {job.count('psm'):,} PSMs" in printed[1]


def test_the_diff_accounts_for_the_difference_and_draws_examples(tmp_path):
    follow("diff.md", tmp_path)
    results = psmbench.Results.open(tmp_path / "results")
    ours, theirs = (results.done(method=name)[0].count("psm") for name in ("percolator", "xcorr"))
    gained, lost = (pd.read_csv(tmp_path / f"why/{name}.tsv", sep="\t") for name in ("gained", "lost"))
    assert len(gained) - len(lost) == ours - theirs and 0 < gained["is_wrong"].mean() < 0.2
    assert (tmp_path / "why/examples/gained-3.png").read_bytes().startswith(b"\x89PNG")
    psmbench.diff_methods(results, "percolator", "xcorr", tmp_path / "why", examples=0)
    assert not list((tmp_path / "why/examples").iterdir())

"""Lists of accepted peptides, as a dataset and as a method's result."""

import random

import numpy as np
import pytest

from psmbench.datasets.accepted_lists import read_accepted
from psmbench.datasets.catalogue import load_manifest
from psmbench.datasets.dataset import open_dataset
from psmbench.harness.results.evaluation import read_evaluation
from psmbench.harness.results.summary import leaderboard
from psmbench.support.errors import InputError
from psmbench.tables.parents import Parents
from psmbench.tables.proteome import Proteome
from psmbench.workflows.datasets import describe_dataset
from tests.helpers.suites import run_quietly, write

MANIFEST = """
fasta = "a.fasta"
[accepted.mine]
files = "mine.csv"
run_column = "File"
peptide_column = "Sequence"
score_column = "Expect"
at_most = 0.05
[design]
spiked = ["light"]
runs.top = { slice_kda = [20, 30], spike_fmol = 1 }
runs.bottom = { slice_kda = [2, 4], spike_fmol = 10 }
"""
ROWS = """\
File,Sequence,Expect,Area
top.raw,K.HEAVYM[15.99]K.A,0.001,5
top.raw,HEAVYMK,0.01,5
top.raw,LLGHTK,0.01,1
top.raw,SHAWEDK,0.01,1
top.raw,DQWTFLK,0.5,1
bottom.raw,LIGHTK,0.01,9
bottom.raw,HEAVYMK,0.01,9
bottom.raw,NQWHEYEK,0.01,1
"""


@pytest.fixture
def manifest(tmp_path):
    write(tmp_path / "a.fasta", f">heavy\nMKHEAVYMKSHAWEDKDQWTFLK{'E' * 170}\n>light\nMKLIGHTKSHAWEDKEEEEEEEE\n")
    write(tmp_path / "mine.csv", ROWS)
    return lambda old="", new="": write(tmp_path / "gel.toml", MANIFEST.replace(old, new))


def listed(path):
    return read_accepted(open_dataset(load_manifest(path)), "mine").to_numpy().tolist()


def test_a_list_is_read_by_the_columns_that_the_manifest_names(manifest):
    assert listed(manifest()) == [
        ["top", "HEAVYMK", "heavy"],
        ["top", "LLGHTK", "light"],
        ["top", "SHAWEDK", "heavy;light"],
        ["bottom", "LIGHTK", "light"],
        ["bottom", "HEAVYMK", "heavy"],
        ["bottom", "NQWHEYEK", ""],
    ]
    strongest = listed(manifest("[design]", 'most_intense_by = "Ar*"\n[design]'))
    assert [row[:2] for row in strongest[:2]] == [["top", "HEAVYMK"], ["bottom", "LIGHTK"]]
    assert len(strongest) == 4


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"Sequence"', '"Peptide"', r"mine\.csv.*Peptide"),
        ("at_most = 0.05", "", "together with at_least or at_most"),
        ("at_most = 0.05", "at_least = 7", "accepts no peptide"),
        ("runs.top", "runs.tops", "unknown run 'tops'"),
        ('fasta = "a.fasta"', "", "needs a protein_column"),
    ],
)
def test_faults_are_named(manifest, old, new, cause):
    with pytest.raises(InputError, match=cause):
        listed(manifest(old, new))


def test_a_list_is_evaluated_but_has_no_count_at_an_fdr(manifest, tmp_path):
    manifest()
    ran = run_quietly(write(tmp_path / "suite.toml", 'datasets = ["gel.toml"]'), tmp_path / "out", report=True)
    assert ran.summary[["method", "status"]].to_numpy().tolist() == [["mine", "done"]]
    assert ran.summary["ids_q01"].isna().all()
    evaluation = read_evaluation(tmp_path / "out")
    metrics = evaluation.metrics("gel", "mine", 0)
    assert (metrics["slice_peptides"], metrics["conformance"]) == (4, 50)
    assert evaluation.table("dilution")[["fmol", "total", "known"]].to_numpy().tolist() == [[1, 3, 2], [10, 3, 1]]
    assert "as listed" in ran.report.read_text()
    assert leaderboard(ran.results, ran.summary) == "gel: evaluated for the report, with no count at an FDR: mine\n"


def test_only_the_catalogue_says_whether_a_dataset_has_been_run(manifest, tmp_path):
    manifest()
    assert "has_been_run" not in describe_dataset(tmp_path / "gel.toml")
    assert [describe_dataset(name)["has_been_run"] for name in ("tide-demo", "worm-kall")] == ["yes", "no"]


def test_parents_are_those_of_a_plain_search():
    rng = random.Random(0)
    proteins = ["".join(rng.choices("AILK", k=rng.randrange(1, 300))) for _ in range(30)]
    proteome = Proteome(tuple(f"P{n}" for n in range(30)), tuple(proteins))
    peptides = ["".join(rng.choices("AILK", k=rng.randrange(1, 11))) for _ in range(300)] + [
        one[-9:] for one in proteins
    ]
    assert Parents(proteome).of(peptides) == [
        ";".join(f"P{n}" for n, text in enumerate(proteins) if one.replace("I", "L") in text.replace("I", "L"))
        for one in peptides
    ]


@pytest.mark.slow
def test_the_real_dilution_and_gel(data, tmp_path):
    """Against counts that were made from the same files without psmbench."""
    run_quietly(write(tmp_path / "suite.toml", 'datasets = ["ups1-dilution", "gel-bands"]'), tmp_path / "out")
    evaluation = read_evaluation(tmp_path / "out")
    known = evaluation.table("dilution").groupby("fmol")["known"].mean()
    not_in_yeast = np.array([1, 1, 0, 0, 11, 52, 159, 244, 364])
    assert known.to_numpy() - not_in_yeast == pytest.approx(4, abs=1.5)  # yeast shares a few, at every amount
    for name, percent in (("every-listing", 35), ("most-intense", 81)):
        assert evaluation.metrics("gel-bands", name, 0)["conformance"] == pytest.approx(percent, abs=2)

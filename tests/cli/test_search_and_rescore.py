import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from psmbench.confidence.assign import accepted
from psmbench.datasets.catalogue import load_manifest
from psmbench.formats.psms import read_psms
from psmbench.workflows.rescore import rescore
from psmbench.workflows.search import search

SEARCH = "search run.mgf --fasta proteins.fasta --missed-cleavages 1 --top 3"


def test_every_output_format_rescores_to_the_same_matches(psmbench):
    winners = []
    for suffix in ("parquet", "tsv", "pin"):
        assert psmbench(f"{SEARCH} -o psms.{suffix}")[0] == 0
        status, printed = psmbench(f"rescore psms.{suffix} --method xcorr --seed 1 -o {suffix}")
        assert status == 0 and "q <= 0.01" in printed
        winners.append(pd.read_csv(f"{suffix}/psms.tsv", sep="\t", dtype={"is_decoy": str}))
    assert " ".join(winners[0].columns[:9]) == "run scan charge peptide proteins is_decoy score q_value pep"
    assert set(winners[0]["is_decoy"]) == {"true", "false"}
    for other in winners[1:]:
        assert other["peptide"].tolist() == winners[0]["peptide"].tolist()
        np.testing.assert_allclose(other["q_value"], winners[0]["q_value"])


def test_a_count_of_zero_says_how_near_the_list_came(psmbench):
    psmbench(f"{SEARCH} -o psms.tsv")
    assert "No PSMs pass" not in psmbench("rescore psms.tsv --method xcorr -o whole")[1]
    psms = pd.read_csv("psms.tsv", sep="\t")
    psms[psms["scan"] <= psms["scan"].drop_duplicates().nsmallest(90).max()].to_csv("few.tsv", sep="\t", index=False)
    status, printed = psmbench("rescore few.tsv --method xcorr -o few")
    ranked = pd.read_csv("few/psms.tsv", sep="\t").sort_values("score", ascending=False)
    targets, decoys = (~ranked["is_decoy"]).cumsum(), ranked["is_decoy"].cumsum()
    best = ((decoys + 1) / targets).idxmin()
    assert status == 0 and "q <= 0.01: 0 PSMs" in printed
    assert f"The lowest q-value is {(decoys[best] + 1) / targets[best]:.3g}, and accepts {targets[best]}." in printed


def test_results_cannot_be_rescored(psmbench):
    psmbench(f"{SEARCH} -o psms.parquet")
    psmbench("rescore psms.parquet --method xcorr -o ranked")
    status, printed = psmbench("rescore ranked/psms.tsv -o again")
    assert status == 2 and "ranked already" in printed


def test_learned_heights_drive_a_second_search(psmbench):
    psmbench(f"{SEARCH} -o first.parquet")
    assert psmbench("rescore first.parquet --method adaptive --spectra run.mgf --param folds=2 -o ranked")[0] == 0
    assert psmbench(f"{SEARCH} --peak-heights-from ranked --peak-height flank=0 -o second.parquet")[0] == 0
    heights = read_psms("second.parquet").search["peak_heights"]
    assert len(heights) == 8 and heights["flank"] == 0


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("search missing.mgf --fasta proteins.fasta -o out.tsv", "missing.mgf"),
        (f"{SEARCH} -o out.xlsx", ".parquet"),
        (f"{SEARCH} --enzyme lysc -o out.tsv", "did you mean 'lys-c'"),
        (f"{SEARCH} --termini 3 -o out.tsv", "termini"),
        (f"{SEARCH} --set top -o out.tsv", "KEY=VALUE"),
        (f"{SEARCH} --peak-heights-from . -o out.tsv", "rescore.json"),
        ("rescore run.mgf -o out", "run.mgf"),
        ("rescore run.mgf --method percolater -o out", "did you mean 'percolator'"),
    ],
)
def test_bad_input_is_one_line_and_status_two(psmbench, line, cause):
    status, printed = psmbench(line)
    assert status == 2 and cause in printed and printed.count("\n") == 1


def test_help_imports_nothing_heavy():
    script = "import sys, psmbench.cli.main; print(*{'numpy', 'pandas', 'jax', 'pydantic'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "\n"


@pytest.mark.slow
def test_plasmodium_reaches_comet_and_percolator(data, tmp_path):
    settings = load_manifest("plasmodium").search.model_dump() | {"peaks": "comet"}
    fasta = data / "plasmodium/UP000001450-P.falciparum.fasta.gz"
    search(sorted((data / "plasmodium").glob("*.mgf")), fasta, tmp_path / "psms.parquet", **settings)
    assert len(accepted(rescore(tmp_path / "psms.parquet", method="xcorr").psms)) >= 800
    assert np.mean([len(accepted(rescore(tmp_path / "psms.parquet", seed=seed).peptides)) for seed in range(3)]) >= 930

"""Whole commands beside their peers: from the files to a written result, with no index or result cached."""

import gzip
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.speed.searches import ALL_RUNS, HUMAN, SMALL, search_of
from psmbench.harness.plugins.programs.comet import Comet

PEERS = Path(__file__).parent / "peers"


@pytest.fixture
def peer_python(request):
    def find(module):
        python = request.config.getoption("peer_python")
        if subprocess.run([python, "-c", f"import {module}"], capture_output=True, check=False).returncode:
            pytest.skip(f"{module} is not installed for {python}")
        return python

    return find


@pytest.mark.parametrize("cold", [False, True])
@pytest.mark.parametrize("work", SMALL)
def test_search(data, psmbench, tmp_path, work, cold):
    psmbench(work, search_of(work, data, tmp_path).arguments("out.pin"), cold=cold)


@pytest.mark.parametrize("work", HUMAN)
def test_human_search(data, psmbench, tmp_path, work):
    """The three runs warm the kernels for all runs."""
    psmbench(work, search_of(work, data, tmp_path).arguments("out.pin"), rounds=1, warm_up=work != ALL_RUNS)


@pytest.mark.parametrize("work", SMALL)
def test_other_checkout(data, psmbench, tmp_path, request, work):
    folder = request.config.getoption("against") or pytest.skip("name another checkout of psmbench with --against")
    psmbench(work, search_of(work, data, tmp_path).arguments("out.pin"), tool="the other checkout", code=folder)


@pytest.mark.parametrize("work", SMALL)
def test_comet(data, timed, tmp_path, request, work):
    program = next(filter(None, map(shutil.which, Comet.usual_names)), None) or pytest.skip("Comet is not installed")
    search = search_of(work, data, tmp_path)
    settings = search.settings
    if settings.termini < 2 and not request.config.getoption("long"):
        pytest.skip("takes minutes: ask for it with --long")
    # Comet reads no gzip, and digests the FASTA again for each file. Neither is counted against it.
    for name, paths in (("in.mgf", search.spectra), ("in.fasta", [search.fasta])):
        contents = (gzip.decompress(p.read_bytes()) if p.suffix == ".gz" else p.read_bytes() for p in paths)
        (tmp_path / name).write_bytes(b"\n".join(contents))
    subprocess.run([program, "-p"], cwd=tmp_path, capture_output=True, check=True)
    comet = Comet(options={"spectrum_batch_size": 15_000, "num_threads": 2})
    (tmp_path / "params").write_text(comet.params_file((tmp_path / "comet.params.new").read_text(), settings, False))
    timed(work, "Comet", [program, "-Pparams", "-Din.fasta", "in.mgf"])
    assert (tmp_path / "in.pin").stat().st_size > 1e6


@pytest.mark.parametrize("work", [SMALL[0], *HUMAN])
def test_sage(data, timed, tmp_path, peer_python, work):
    search = search_of(work, data, tmp_path)
    given = search.settings.model_dump_json(), search.fasta, "out.tsv", *search.spectra
    timed(work, "sagepy", [peer_python("sagepy"), PEERS / "run_sage.py", *given])
    assert (tmp_path / "out.tsv").stat().st_size > 1e6


def test_adaptive(data, psmbench, tmp_path, remark):
    search = search_of(ALL_RUNS, data, tmp_path)
    subprocess.run([sys.executable, "-m", "psmbench", *search.arguments(tmp_path / "psms.parquet")], check=True)
    arguments = ["rescore", "psms.parquet", "--method=adaptive", "--spectra", data / "human-tmt", "-o", "out"]
    psmbench("adaptive on human-tmt", arguments, cold=True)
    counts = json.loads((tmp_path / "out/rescore.json").read_text())["ids_q01"]
    remark(f"adaptive accepts {counts['psm']:,} PSMs and {counts['peptide']:,} peptides of human-tmt at 1%.")


@pytest.mark.parametrize("cold", [False, True])
def test_percolator(data, psmbench, cold):
    psmbench("phospho_rep1.pin", ["rescore", data / "human-pin/phospho_rep1.pin", "-o", "out"], cold=cold)


def test_ristretto(data, timed, peer_python):
    command = [peer_python("ristretto"), PEERS / "run_ristretto.py", data / "human-pin/phospho_rep1.pin", "."]
    timed("phospho_rep1.pin", "ristretto", command, rounds=3)


def test_help(psmbench):
    psmbench("--help", ["--help"], rounds=9)

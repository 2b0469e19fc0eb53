"""Whole commands beside their peers: from the files to a written result, with no index or result cached."""

import gzip
import json
import shutil
import subprocess
from pathlib import Path

import pytest

from psmbench.datasets.catalogue import load_manifest
from psmbench.datasets.dataset import open_dataset
from psmbench.harness.plugins.programs.comet import Comet

PEERS = Path(__file__).parent / "peers"
SEARCHES = {
    "timing, tryptic": ("timing", {"peak_heights": {"flank": 0}}),
    "timing, semi-tryptic": ("timing", {"peak_heights": {"flank": 0}, "termini": 1}),
    "plasmodium": ("plasmodium", {}),
}


def search_of(work):
    name, changes = SEARCHES[work]
    dataset = open_dataset(load_manifest(name))
    return dataset, dataset.search.replace(peaks="comet", **changes)


@pytest.fixture
def peer_python(request):
    def find(module):
        python = request.config.getoption("peer_python")
        if subprocess.run([python, "-c", f"import {module}"], capture_output=True, check=False).returncode:
            pytest.skip(f"{module} is not installed for {python}")
        return python

    return find


@pytest.mark.parametrize("cold", [False, True])
@pytest.mark.parametrize("work", SEARCHES)
def test_search(data, psmbench, work, cold):
    dataset, settings = search_of(work)
    options = [f"--set={key}={json.dumps(value)}" for key, value in settings.model_dump(mode="json").items()]
    files = [*dataset.spectra, "--fasta", *dataset.fasta, "-o", "out.pin"]
    psmbench(work, ["search", *files, "--no-index-cache", *options], cold=cold)


@pytest.mark.parametrize("work", SEARCHES)
def test_comet(data, timed, tmp_path, request, work):
    program = next(filter(None, map(shutil.which, Comet.usual_names)), None) or pytest.skip("Comet is not installed")
    dataset, settings = search_of(work)
    if settings.termini < 2 and not request.config.getoption("long"):
        pytest.skip("takes minutes: ask for it with --long")
    # Comet reads no gzip, and digests the FASTA again for each file. Neither is counted against it.
    for name, paths in (("in.mgf", dataset.spectra), ("in.fasta", dataset.fasta)):
        contents = (gzip.decompress(p.read_bytes()) if p.suffix == ".gz" else p.read_bytes() for p in paths)
        (tmp_path / name).write_bytes(b"\n".join(contents))
    subprocess.run([program, "-p"], cwd=tmp_path, capture_output=True, check=True)
    comet = Comet(options={"spectrum_batch_size": 15_000, "num_threads": 2})
    (tmp_path / "params").write_text(comet.params_file((tmp_path / "comet.params.new").read_text(), settings, False))
    timed(work, "Comet", [program, "-Pparams", "-Din.fasta", "in.mgf"])
    assert (tmp_path / "in.pin").stat().st_size > 1e6


def test_sage(data, timed, tmp_path, peer_python):
    dataset, _ = search_of("timing, tryptic")
    command = [peer_python("sagepy"), PEERS / "run_sage.py", *dataset.spectra, *dataset.fasta, "out.tsv"]
    timed("timing, tryptic", "sagepy", command)
    assert (tmp_path / "out.tsv").stat().st_size > 1e6


@pytest.mark.parametrize("cold", [False, True])
def test_percolator(data, psmbench, cold):
    psmbench("phospho_rep1.pin", ["rescore", data / "human-pin/phospho_rep1.pin", "-o", "out"], cold=cold)


def test_ristretto(data, timed, peer_python):
    command = [peer_python("ristretto"), PEERS / "run_ristretto.py", data / "human-pin/phospho_rep1.pin", "."]
    timed("phospho_rep1.pin", "ristretto", command, rounds=3)


def test_help(psmbench):
    psmbench("--help", ["--help"], rounds=9)

"""How time and memory grow with ten times the spectra, the PSMs and the database."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.speed.searches import ALL_RUNS, search_of, some_spectra
from psmbench.datasets.catalogue import load_manifest
from psmbench.datasets.dataset import open_dataset
from psmbench.formats.fasta import read_fasta, write_fasta
from psmbench.formats.psms import read_psms, write_psms
from psmbench.formats.spectra import read_spectra, write_mgf
from psmbench.tables.proteome import Proteome

FASTA = "bsa/18Protein_SoCe_Tr_detergents_trace.fasta"


@pytest.fixture
def spectra(data):
    return open_dataset(load_manifest("timing")).spectra[0]


def once(times):
    """The small run warms the kernels for the large one."""
    return {"rounds": 1, "warm_up": times == 1}


def search(spectra, fasta, *options):
    return ["search", *spectra, "--fasta", fasta, "-o", "out.parquet", *options]


@pytest.mark.parametrize("times", [1, 10])
def test_more_spectra(data, spectra, psmbench, tmp_path, times):
    copies = [tmp_path / f"run{copy}.mgf" for copy in range(times)]
    for copy in copies:
        copy.write_bytes(spectra.read_bytes())
    psmbench("spectra", search(copies, data / FASTA, "--no-index-cache"), tool=f"{30_000 * times:,}", **once(times))


@pytest.mark.parametrize("count", [7_459, 74_589])
def test_more_human_spectra(data, psmbench, tmp_path, count):
    whole = search_of(ALL_RUNS, data, tmp_path)
    some = replace(whole, spectra=[some_spectra(whole.spectra, count, tmp_path)])
    psmbench("human-tmt's spectra", some.arguments("out.parquet"), tool=f"{count:,}", **once(count // 7_000))


@pytest.mark.parametrize("times", [1, 10])
def test_larger_database(data, spectra, psmbench, tmp_path, times):
    real, random = read_fasta(data / FASTA), np.random.default_rng(0)
    shuffled = (
        random.permutation(np.frombuffer(s.encode(), "u1")).tobytes().decode() for s in real.sequences * (times - 1)
    )
    sequences = (*real.sequences, *shuffled)
    write_fasta(Proteome(tuple(f"P{n}" for n in range(len(sequences))), sequences), tmp_path / "in.fasta")
    psmbench("proteins", search([spectra], "in.fasta", "--no-index-cache"), tool=f"{len(sequences):,}", **once(times))


@pytest.mark.parametrize("times", [1, 10])
def test_more_psms(data, psmbench, tmp_path, times):
    table = read_psms(data / "human-pin/phospho_rep1.pin")
    frame = pd.concat([table.frame.assign(run=f"run{copy}") for copy in range(times)], ignore_index=True)
    write_psms(replace(table, frame=frame), tmp_path / "in.pin")
    psmbench("PSMs", ["rescore", "in.pin", "-o", "out"], tool=f"{len(frame):,}", **once(times))


@pytest.mark.parametrize("tool", ["built", "reused"])
def test_index_cache(data, psmbench, tool):
    arguments = search([data / "yeast-spectra/spectra_random_475.ms2"], data / FASTA, "--termini=1")
    options = [] if tool == "reused" else ["--no-index-cache"]
    psmbench("semi-tryptic index, 475 spectra", arguments + options, tool=tool, rounds=1)


_human_results = []


@pytest.mark.parametrize(("megabytes", "cap"), [(300, 4 * 10**9), (40_000, 0)])
def test_human_semi_tryptic_in_slices(data, spectra, psmbench, tmp_path, megabytes, cap):
    write_mgf(read_spectra(spectra).take(np.arange(3000)), tmp_path / "in.mgf")
    options = "--termini=1", "--no-index-cache", f"--index-memory={megabytes}"
    arguments = search(["in.mgf"], data / "human-pin/human_sp_td.fasta", *options)
    tool = "in slices, under a 4 GB cap" if cap else "whole"
    psmbench("human, semi-tryptic", arguments, tool=tool, cold=True, memory_cap=cap)
    _human_results.append(read_psms(tmp_path / "out.parquet").frame)
    pd.testing.assert_frame_equal(_human_results[0], _human_results[-1], check_exact=True)

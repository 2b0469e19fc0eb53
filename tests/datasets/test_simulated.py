"""Simulations as files: the cache, and the `datasets` commands."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from psmbench.cli.datasets import app
from psmbench.datasets import simulated
from psmbench.datasets.catalogue import catalogue, load_manifest
from psmbench.datasets.dataset import open_dataset
from psmbench.datasets.knowledge import read_design, read_truth
from psmbench.datasets.simulator.experiment import simulate
from psmbench.formats.fasta import write_fasta
from psmbench.formats.spectra import read_spectra
from psmbench.support.errors import InputError
from psmbench.workflows.datasets import simulate_dataset

TINY = """
description = "Ünïcode and \\"quotes\\""
[simulation]
spectra = 60
proteins = 40
spiked_proteins = 3
chimeric_share = 0
runs = [{ name = "a-1", spike_fmol = 500, slice_kda = [25, 37] }, { name = "b", fragmentation = "HCD" }]
[search]
peak_heights = { flank = 0 }
"""


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    monkeypatch.setenv("PSMBENCH_CACHE", str(tmp_path / "cache"))
    (tmp_path / "tiny.toml").write_text(TINY, encoding="utf-8")
    return tmp_path / "tiny.toml"


def test_the_files_hold_exactly_what_was_simulated(tiny):
    manifest = load_manifest(tiny)
    dataset, expected = open_dataset(manifest, seed=4), simulate(manifest.simulation, seed=4)
    assert dataset.simulated
    for name, column in vars(read_spectra(dataset.spectra)).items():
        np.testing.assert_array_equal(column, getattr(expected.spectra, name), err_msg=name)
    assert dataset.read_proteome().sequences == expected.proteome.sequences
    assert read_design(dataset) == expected.design
    pd.testing.assert_frame_equal(read_truth(dataset).frame, expected.truth.frame)
    assert read_truth(dataset).present == expected.truth.present


def test_the_cache_is_keyed_by_settings_seed_and_code(tiny, monkeypatch):
    manifest = load_manifest(tiny)
    first = open_dataset(manifest)
    written_at = first.spectra[0].stat().st_mtime_ns
    searched_otherwise = open_dataset(manifest.replace(name="other", search={"top": 1}))
    assert searched_otherwise.spectra[0].stat().st_mtime_ns == written_at
    assert (searched_otherwise.name, searched_otherwise.search.top) == ("other", 1)

    assert open_dataset(manifest, seed=1).input_hash != first.input_hash
    assert (
        open_dataset(manifest.replace(simulation=manifest.simulation.replace(signal=2))).input_hash != first.input_hash
    )
    monkeypatch.setattr("psmbench.datasets.dataset.simulator_digest", lambda: "edited")
    again = open_dataset(manifest)
    assert again.spectra != first.spectra
    assert again.hashes == first.hashes  # the same seed gives the same bytes


def test_two_writers_of_one_simulation_both_get_it(tiny):
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(open_dataset, [load_manifest(tiny)] * 2)
    assert first.places == second.places
    assert len(list((tiny.parent / "cache" / "simulated").iterdir())) == 1


def test_a_damaged_simulation_is_made_again(tiny):
    first = open_dataset(load_manifest(tiny))
    first.spectra[0].write_text("BEGIN IONS")
    assert open_dataset(load_manifest(tiny)).hashes == first.hashes


def test_a_failed_simulation_leaves_nothing(tiny, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(simulated, "write_fasta", full_disk)
    with pytest.raises(InputError, match="No space left"):
        open_dataset(load_manifest(tiny))
    assert not list((tiny.parent / "cache" / "simulated").iterdir())


def test_a_written_simulation_is_a_dataset_like_any_other(tiny):
    folder = tiny.parent / "out"
    folder.mkdir()
    inode = folder.stat().st_ino
    assert CliRunner().invoke(app, ["simulate", str(tiny), "-o", str(folder)]).exit_code == 0
    assert folder.stat().st_ino == inode
    written, cached = open_dataset(load_manifest(folder / "dataset.toml")), open_dataset(load_manifest(tiny))
    assert written.simulated
    assert (written.hashes, written.search) == (cached.hashes, cached.search)
    assert written.manifest.description == 'Ünïcode and "quotes"'
    assert "gel slices" in CliRunner().invoke(app, ["show", str(folder / "dataset.toml")]).output
    with pytest.raises(InputError, match="not an empty folder"):
        simulate_dataset(tiny, folder)


def test_a_given_proteome_is_used_and_the_set_is_renamed(tiny):
    proteome = simulate(load_manifest(tiny).simulation, seed=9).proteome
    write_fasta(proteome, tiny.parent / "mine.fasta")
    dataset = open_dataset(load_manifest(simulate_dataset(tiny, tiny.parent / "out", fasta=tiny.parent / "mine.fasta")))
    assert (dataset.name, dataset.read_proteome().sequences) == ("tiny-custom", proteome.sequences)

    tiny.write_text('fasta = "mine.fasta"\n' + TINY, encoding="utf-8")
    assert open_dataset(load_manifest(tiny)).hashes == dataset.hashes


def test_list_marks_every_set_real_or_simulated():
    lines = CliRunner().invoke(app, ["list"]).output.splitlines()[1:]
    kinds = {name: "simulated" if name.startswith("sim-") else "real" for name in catalogue()}
    assert dict(line.split()[:2] for line in lines) == kinds
    not_yet_run = {line.split()[0].removesuffix("-full") for line in lines if "not yet run" in line}
    assert not_yet_run == {"ups1-spectra", "worm-crux", "worm-kall", "yeast-kall", "yeast-kall-chymotrypsin"}

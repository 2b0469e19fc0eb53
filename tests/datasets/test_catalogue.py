import csv
import re

import pytest

from psmbench.datasets.catalogue import catalogue, load_manifest
from psmbench.datasets.dataset import open_dataset
from psmbench.datasets.knowledge import read_design, read_truth
from psmbench.datasets.locate import why_unavailable
from psmbench.support.errors import InputError, Unavailable

CATALOGUE = catalogue()
REAL = [name for name, manifest in CATALOGUE.items() if not manifest.simulated]


def test_simulated_names_say_so_and_come_in_two_sizes():
    for name, manifest in CATALOGUE.items():
        assert manifest.simulated == name.startswith("sim-")
        assert load_manifest(name) == manifest
        if manifest.simulated and name != "sim-quick" and not name.endswith("-full"):
            small, full = manifest.simulation, CATALOGUE[f"{name}-full"].simulation
            assert full.spectra > small.spectra
            assert (full.runs, full.enzyme, full.instrument) == (small.runs, small.enzyme, small.instrument)
            assert not manifest.paths  # so it is the same whatever is on the machine


@pytest.mark.parametrize("name", REAL)
def test_every_real_file_is_pinned_and_can_be_traced(name):
    manifest = CATALOGUE[name]
    assert manifest.credit
    assert {path for pattern in manifest.paths for path in manifest.pinned(pattern)} == set(manifest.files)
    assert all(map(manifest.pinned, manifest.paths))
    for pin in manifest.files.values():
        assert pin.obtain or pin.url.startswith("https://")
        if pin.url and "github" in pin.url:
            assert re.search("/[0-9a-f]{40}/", pin.url)  # a commit, never a branch
        assert pin.is_published or manifest.not_yet_run


def test_pins_agree_with_the_list_of_sources(data):
    if not (data / "SOURCES.tsv").is_file():
        pytest.skip("needs SOURCES.tsv beside the datasets")
    with (data / "SOURCES.tsv").open() as handle:
        sources = {row["file"]: row for row in csv.DictReader(handle, delimiter="\t")}
    for name in (name for name in REAL if not CATALOGUE[name].not_yet_run):
        for path, pin in CATALOGUE[name].files.items():
            assert (pin.sha256, pin.bytes) == (sources[path]["sha256"], int(sources[path]["bytes"]))
            assert pin.url in (None, sources[path]["source"])


def test_the_papers_designs():
    def runs(name):
        return CATALOGUE[name].simulation.injections

    assert [run.spike_fmol for run in runs("sim-dilution")] == [870, 435, 217, 109, 54, 27, 13, 6]
    assert len(runs("sim-gel-slices")) == len(runs("sim-control-mix")) == 22
    assert {run.slice_kda for run in runs("sim-gel-slices")} == {(25, 37), (37, 50), (50, 75)}
    assert [run.name for run in runs("sim-worm-replicates")] == [f"run{number}" for number in range(1, 7)]
    assert CATALOGUE["sim-yeast-elastase"].search.enzyme == "elastase"
    assert CATALOGUE["sim-yeast-trypsin-full"].simulation.spectra == 35_000


def test_a_misspelt_name_points_at_the_nearest():
    with pytest.raises(InputError, match="did you mean 'plasmodium'"):
        load_manifest("plasmodum")
    with pytest.raises(InputError, match="unknown dataset 'bsa-full'"):
        load_manifest("bsa-full")


def test_a_missing_set_says_how_to_get_it(monkeypatch):
    monkeypatch.delenv("PSMBENCH_DATA", raising=False)
    with pytest.raises(Unavailable, match="psmbench datasets fetch yeast-pin"):
        open_dataset(CATALOGUE["yeast-pin"])
    assert "openms-doc" in why_unavailable(CATALOGUE["bsa"])
    assert why_unavailable(CATALOGUE["sim-yeast-trypsin-full"]) is None


def _open(name):
    try:
        return open_dataset(CATALOGUE[name])
    except Unavailable as reason:
        pytest.skip(str(reason))


@pytest.mark.parametrize("name", REAL)
def test_real_sets_open_with_their_designs(name, data):
    dataset = _open(name)
    design = read_design(dataset)
    assert all(path.is_file() for path in (*dataset.spectra, *dataset.psms, *dataset.fasta))
    assert bool(design.entrapment) == (design.entrapment_ratio is not None)


def test_prest_pools_are_present_or_entrapment(data):
    a, b = read_design(_open("prest-a")), read_design(_open("prest-b"))
    assert (len(a.present.accessions), len(a.entrapment.accessions)) == (192, 1191)
    assert b.present.accessions < a.entrapment.accessions


def test_yeast_abundances_are_read_from_the_published_table(data):
    design = read_design(_open("yeast-cid"))
    assert design.abundances["YAL005C"] == 269_000
    assert len(design.present.accessions) == 4265


def test_annotated_spectra_have_peptides_of_their_precursor_mass(data):
    from psmbench.chemistry.masses import neutral_mass
    from psmbench.chemistry.proforma import Peptide
    from psmbench.formats.spectra import read_spectra

    dataset = _open("denovo")
    spectra, truth = read_spectra(dataset.spectra), read_truth(dataset).frame
    mz = dict(zip(zip(spectra.run, spectra.scan, strict=True), spectra.precursor_mz, strict=True))
    errors = [
        neutral_mass(mz[row.run, row.scan], row.charge) - Peptide.parse(row.peptide).mass for row in truth.itertuples()
    ]
    assert len(errors) == 628
    assert max(map(abs, errors)) < 0.1


def test_the_four_files_of_a_human_run_are_one_run(data):
    dataset = _open("human-tmt-part")
    spectra, proteome = dataset.read_spectra(), dataset.read_proteome()
    assert sorted(set(spectra.run)) == ["Linfeng-11", "Linfeng-23"]
    for run in set(spectra.run):
        assert spectra.scan[spectra.run == run].tolist() == list(range(1, sum(spectra.run == run) + 1))
    assert len(proteome) > 20_000
    assert not proteome.is_decoy.any()
    assert len(set(_open("human-tmt").runs)) == 16

import numpy as np
import pytest

from psmbench.datasets.catalogue import load_manifest
from psmbench.datasets.dataset import open_dataset, open_files
from psmbench.datasets.protein_sets import proteins_named, read_proteins
from psmbench.support.errors import InputError
from tests.helpers.suites import write

SPECTRUM = "BEGIN IONS\nPEPMASS={0}\nCHARGE=2+\n{1} 5\n300 7\nEND IONS\n"


def test_repeated_spectra_keep_their_peaks_and_get_new_precursors(tmp_path):
    write(tmp_path / "few.mgf", SPECTRUM.format(500, 100) + SPECTRUM.format(800, 200))
    write(tmp_path / "p.fasta", ">p\nPEPTIDEK\n")
    text = 'spectra = "few.mgf"\nfasta = "p.fasta"\nrepeat_to = 101\n'
    dataset = open_dataset(load_manifest(write(tmp_path / "many.toml", text + "timing_only = true")))
    spectra = dataset.read_spectra()
    factors = spectra.precursor_mz / np.resize([500, 800], 101)
    assert spectra.mz[::2].tolist() == np.resize([100, 200], 101).tolist()
    assert 0.7 <= factors.min() < 0.75 and 1.25 < factors.max() <= 1.3 and len(set(factors)) == 101
    dataset.spectra[0].unlink()
    assert open_dataset(load_manifest(tmp_path / "many.toml")).input_hash == dataset.input_hash
    with pytest.raises(InputError, match="timing_only"):
        load_manifest(write(tmp_path / "many.toml", text))


def test_a_dataset_lends_only_its_entrapment_as_foreign_proteins_and_equal_names_lose_nothing(tmp_path):
    write(tmp_path / "a.fasta", ">sample\nPEPTIDEK\n>trap1\nWANDERK\n")
    write(tmp_path / "b.fasta", ">trap1\nSAMPLER\n")
    write(tmp_path / "a.toml", 'spectra = "absent.mgf"\nfasta = "a.fasta"\ndesign.entrapment.pattern = "^trap"')
    parts = [open_files(proteins_named(name, tmp_path)) for name in ("a.toml", "b.fasta")]
    foreign = read_proteins(parts, foreign=True)
    assert (foreign.accessions, foreign.sequences) == (("trap1", "trap1_2"), ("WANDERK", "SAMPLER"))
    assert read_proteins(parts[:1]).accessions == ("sample", "trap1")

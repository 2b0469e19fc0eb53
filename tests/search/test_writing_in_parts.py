import pandas as pd
import pytest

from psmbench.formats.fasta import write_fasta
from psmbench.formats.psms import read_psms
from psmbench.formats.spectra import write_mgf
from psmbench.search import batches, features
from psmbench.search.settings import SearchSettings
from psmbench.support.errors import InputError
from psmbench.workflows import search as workflow
from tests.helpers.naive_search import indexed_peptides, random_proteome, spectra_of

SETTINGS = {"max_length": 13, "precursor_tolerance": "1Da"}
SUFFIXES = (".parquet", ".tsv", ".pin")


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Spectra that make several batches. The first twenty have no candidate."""
    monkeypatch.setattr(workflow, "_PEAKS_PER_PIECE", 300)
    monkeypatch.setattr(batches, "SPECTRA_PER_BATCH", 15)
    monkeypatch.setattr(features, "_HITS_PER_FRAME", 20)
    proteome = random_proteome(0, proteins=40)
    peptides = indexed_peptides(proteome, SearchSettings(**SETTINGS))["peptide"].sample(60, random_state=0)
    spectra = spectra_of(peptides, [2, 3] * 30, 0)
    spectra.precursor_mz[:20] += 3000
    write_mgf(spectra, tmp_path / "run.mgf")
    write_fasta(proteome, tmp_path / "proteins.fasta")
    return tmp_path / "run.mgf", tmp_path / "proteins.fasta"


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_rows_written_as_they_come_make_the_same_file(files, tmp_path, suffix):
    whole, in_parts = tmp_path / f"whole{suffix}", tmp_path / f"parts{suffix}"
    table = workflow.search(*files, whole, **SETTINGS)
    assert workflow.search_to_file(*files, in_parts, **SETTINGS) == len(table) > 40
    if suffix == ".parquet":
        stored = read_psms(in_parts)
        pd.testing.assert_frame_equal(stored.frame, read_psms(whole).frame, check_exact=True)
        assert stored.search == table.search and "20 of 60 spectra have no candidate peptide" in stored.notes
    else:
        assert in_parts.read_bytes() == whole.read_bytes()


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_damaged_later_file_leaves_the_earlier_output_as_it_was(files, tmp_path, suffix):
    damaged, output = tmp_path / "cut.mgf", tmp_path / "out" / f"psms{suffix}"
    damaged.write_bytes(files[0].read_bytes()[:-30])
    output.parent.mkdir()
    output.write_text("earlier")
    with pytest.raises(InputError, match=r"cut\.mgf"):
        workflow.search_to_file([files[0], damaged], files[1], output, **SETTINGS)
    assert list(output.parent.iterdir()) == [output] and output.read_text() == "earlier"

import pytest
from hypothesis import given
from hypothesis import strategies as st

from psmbench.formats.fasta import read_fasta, read_nucleotide_fasta, write_fasta
from psmbench.support.errors import InputError
from psmbench.tables.proteome import Proteome


@pytest.fixture
def save(tmp_path):
    def save_text(content, name="a.fasta"):
        (tmp_path / name).write_bytes(content.encode())
        return tmp_path / name

    return save_text


def as_dict(proteome):
    return dict(zip(proteome.accessions, proteome.sequences, strict=True))


def test_sequences_as_people_keep_them(save):
    content = "; a comment\n> one x\npep tide\n 11 K*\n;note\n  >two\tx\nAAK*LLUOXBZJ**\n>rev_one\nKEDITPEP"
    proteome = read_fasta(save(content))
    assert as_dict(proteome) == {"one": "PEPTIDEK", "two": "AAK*LLUOXBZJ", "rev_one": "KEDITPEP"}
    assert list(proteome.is_decoy) == [False, False, True]


def test_empty_and_identical_entries_are_counted(save, caplog):
    paths = [save(">one\nPEPK\n>empty\n>two\nLLK\n"), save(">one\npepk*\n>three\nMMK\n", "b.fasta")]
    assert list(as_dict(read_fasta(paths))) == ["one", "two", "three"]
    assert "no sequence: 1, such as empty" in caplog.text
    assert "identical earlier one: 1" in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (">one\nPEPK\n\n>one\nLLK\n", "line 4: the accession 'one' is repeated"),
        (">one\nPEPK\nLLK>two\nMMK\n", "line 3: .*a header must start its own line"),
        ("x>one\nPEPK\n>two\nMMK\n", "a header must start its line"),
        (">one\nPE?K\n", "line 2: .*not a residue"),
        (">one\nPEPK\n>\nLLK\n", "line 3: .*no name"),
        (">one\n>two\n", "no sequences"),
        (">chr1\n" + "acgtnACGT" * 9, "psmbench search --six-frame"),
    ],
)
def test_faults_are_named(save, content, cause):
    with pytest.raises(InputError, match=cause):
        read_fasta(save(content))


def test_nucleotides(save):
    assert list(read_nucleotide_fasta(save(">a x\nacgu\nNN\n>b\nTTR\n"))) == [("a", "ACGTNN"), ("b", "TTR")]
    with pytest.raises(InputError, match="not a nucleotide sequence"):
        list(read_nucleotide_fasta(save(">a\nPEPTIDEK\n")))


@given(st.dictionaries(st.text("ab|_>é1", min_size=1), st.text("DEFKLMPRUX*", max_size=150), min_size=1))
def test_fasta_reads_back_what_was_written(tmp_path_factory, entries):
    entries = {accession: sequence + "K" for accession, sequence in entries.items()}
    path = tmp_path_factory.getbasetemp() / "written.fasta"
    write_fasta(Proteome(tuple(entries), tuple(entries.values())), path)
    assert as_dict(read_fasta(path)) == entries


@pytest.mark.parametrize("name", ["fasta/yeast-sgd-noble.fasta", "prest/prest_pool_a.fasta"])
def test_real_fasta_agrees_with_pyteomics(data, name):
    from pyteomics import fasta

    with fasta.FASTA(str(data / name)) as reader:
        assert as_dict(read_fasta(data / name)) == {header.split()[0]: sequence for header, sequence in reader}

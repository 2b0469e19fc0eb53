"""Users' own manifests."""

import hashlib

import pandas as pd
import pytest

from psmbench.datasets.catalogue import load_manifest
from psmbench.datasets.dataset import open_dataset
from psmbench.datasets.knowledge import read_design, read_truth
from psmbench.support.errors import InputError, Unavailable
from psmbench.tables.design import ProteinSet, Truth

SPECTRUM = "BEGIN IONS\nTITLE={0}\nPEPMASS=500.2\nCHARGE=2+\nSCANS={0}\n{1}200.1 5\nEND IONS\n"
FILES = 'spectra = "runs/*.mgf"\nfasta = "db.fasta"\n'
PIN = f'sha256 = "{"0" * 64}"'


@pytest.fixture
def write(tmp_path):
    folder = tmp_path / "my études"
    (folder / "runs").mkdir(parents=True)
    (folder / "runs" / "a.mgf").write_text(SPECTRUM.format(1, "SEQ=PEPTM+15.995K\n") + SPECTRUM.format(2, ""))
    (folder / "runs" / "b.mgf").write_text(SPECTRUM.format(7, ""))
    (folder / "db.fasta").write_text(">P1\nMPEPTIDEK\n>trap_1\nMEEKLLDDRPPWWHHKKR\n>decoy_P1\nKEDITPEPM\n")

    def write(text, **others):
        for name, content in others.items():
            (folder / name.replace("_", ".")).write_text(content)
        (folder / "mine.toml").write_text(text, encoding="utf-8")
        return folder / "mine.toml"

    return write


def test_a_design_of_every_kind(write):
    path = write(
        FILES
        + """
        [search]
        enzyme = "lys-c"
        [design]
        spiked = ["P1"]
        entrapment = { pattern = "^trap_" }
        present = { files = ["present.txt", "db.fasta"], accessions = "P9" }
        abundances = { file = "copies.csv", protein_column = "orf", value_column = "copies" }
        runs.a = { replicate_group = "g", spike_fmol = 50, slice_kda = [25, 37], present = ["P7", "P1"] }
        runs.b = { replicate_group = "g", condition = "HCD" }
        """,
        present_txt="# seen by blot\nP2\r\nP3 a description\n",
        copies_csv="orf,copies\nP1,1200\n007,30.5\nP3,low signal\n",
    )
    dataset = open_dataset(load_manifest(str(path)))
    design = read_design(dataset)
    assert (dataset.name, dataset.simulated, dataset.search.enzyme) == ("mine", False, "lys-c")
    assert [file.name for file in dataset.spectra] == ["a.mgf", "b.mgf"]
    assert dataset.hashes["db.fasta"] == hashlib.sha256(dataset.fasta[0].read_bytes()).hexdigest()
    assert design.replicate_groups == {"g": ("a", "b")}
    assert (design.runs["a"].spike_fmol, design.runs["a"].slice_kda, design.runs["b"].condition) == (
        50,
        (25, 37),
        "HCD",
    )
    assert design.entrapment_ratio == 18 / 9
    assert design.present_in("a").accessions == {"P7", "P1"}
    assert design.present_in("b").accessions == {"P1", "P2", "P3", "P9", "trap_1", "decoy_P1"}
    assert design.abundances == {"P1": 1200, "007": 30.5}
    assert read_truth(dataset) is None


def test_hashes_follow_inputs_and_design_separately(write):
    def hashes(listed):
        dataset = open_dataset(load_manifest(write(FILES + 'design.present.files = "p.txt"', p_txt=listed)))
        return dataset.input_hash, dataset.design_hash

    first, other_design = hashes("P1"), hashes("P1\nP2")
    assert first[0] == other_design[0] and first[1] != other_design[1]
    write("", db_fasta=">P1\nMPEPTIDER\n")
    assert hashes("P1")[0] != first[0]


def test_known_peptides_from_seq_lines_peprec_and_tables(write):
    path = write(
        FILES + 'design.truth = ["runs/a.mgf", "b.peprec", "more.tsv"]',
        b_peprec="spec_id modifications peptide charge\n7 0|Acetyl|2|Carbamidomethyl ACK 2\n",
        more_tsv="run\tscan\tpeptide\na\t2\tLLK\n",
    )
    frame = read_truth(open_dataset(load_manifest(path))).frame
    assert frame[["run", "scan", "peptide", "sequence"]].to_numpy().tolist() == [
        ["a", 1, "PEPTM[+15.995]K", "PEPTMK"],
        ["b", 7, "[+42.010565]-AC[+57.021464]K", "ACK"],
        ["a", 2, "LLK", "LLK"],
    ]


def test_truth_accepts_either_peptide_of_a_chimera_and_takes_i_for_l():
    truth = Truth(pd.DataFrame({"run": "a", "scan": [1, 1], "sequence": ["PEPTIDE", "LLK"]}))
    psms = pd.DataFrame({"run": list("aaab"), "scan": [1, 1, 2, 1], "sequence": ["PEPTLDE", "ILK", "LLK", "LLK"]})
    assert truth.is_correct(psms).tolist() == [True, True, False, False]
    assert truth.is_in_sample(pd.Series(["IIK", "KLL"])).tolist() == [True, False]


def test_protein_sets_judge_shared_peptides_both_ways():
    proteins, cells = ProteinSet(frozenset({"A"}), "^x"), ["A;x1", "A;B", "B;ax"]
    assert proteins.holds_all(cells).tolist() == [True, False, False]
    assert proteins.holds_any(cells).tolist() == [True, True, False]


def test_the_full_size_is_laid_over_the_small_one(write):
    path = write('[simulation]\nspectra = 5\nenzyme = "glu-c"\n[full]\nsimulation.spectra = 50')
    full = load_manifest("mine.toml-full", relative_to=path.parent)
    assert (full.name, full.simulation.spectra, full.search.enzyme) == ("mine-full", 50, "glu-c")
    assert load_manifest(path).simulation.spectra == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "give spectra, psms or both"),
        (FILES + "format_version = 3\nnew_key = 1", "format_version is 3"),
        (FILES + "spectrum = 1", "did you mean 'spectra'"),
        (FILES + 'folder = "/"', "`folder` cannot be set"),
        (FILES + 'name = "../x"', "name"),
        (FILES + "full = 3", "must be a table"),
        ('spectra = "runs/a.mgf"', "need a fasta"),
        (FILES + "[simulation]", "or else a"),
        ('[simulation]\n[design]\nspiked = ["P1"]', "makes its own"),
        ('[simulation]\nruns = [{ name = "../x" }]', "runs.0.name"),
        ('[simulation]\nruns = [{ name = "a", repeats = 2 }, { name = "A1" }]', "same name"),
        ("[simulation]\nspectra = 100_000_000", "lower `spectra`"),
        ("[simulation]\npresent_share = 0", "sample is empty"),
        (FILES + 'design.entrapment.pattern = "("', "not a regular expression"),
        (FILES + 'design.entrapment.pattern = "^zzz"', "names none of"),
        ('psms = "db.fasta"\ndesign.entrapment.pattern = "x"', "entrapment_ratio"),
        (FILES + 'design.spiked = ["sp|P1|X"]', "design.spiked names none.*written like 'P1'"),
        (FILES + "design.runs.a.slice_kda = [37, 25]", "lower and then the upper"),
        (FILES + "design.runs.a.spike_fmol = 5", "names no proteins"),
        (FILES + 'design.runs.aa.condition = "CID"', "did you mean 'a'"),
        (FILES + 'design.abundances.file = "t.tsv"', "unknown column 'protein'"),
        (FILES + 'design.truth = "t.tsv"', "no column 'run'"),
        (FILES + f'[files."db.fasta"]\n{PIN}', "does not match its checksum"),
        (FILES + '[files."db.fasta"]\nbytes = 3', "give one checksum"),
        (FILES + f'[files."db.fasta"]\n{PIN}\nurl = "file:///db.fasta"', "not the http or https address"),
        *[(FILES + f"[files.'{path}']\n{PIN}", "stays inside") for path in ("../x", "/x", "a/../../x", "C:x", "..\\x")],
    ],
)
def test_a_faulty_manifest_gets_one_line_that_names_the_cause(write, text, message):
    with pytest.raises(InputError, match=message) as error:
        dataset = open_dataset(load_manifest(write(text, t_tsv="a\tb\n1\t2\n")))
        read_design(dataset), read_truth(dataset)
    assert "\n" not in str(error.value)


def test_a_missing_local_file_is_named(write):
    with pytest.raises(Unavailable, match=r"there is no file .*absent\.mgf"):
        open_dataset(load_manifest(write('spectra = "absent.mgf"\nfasta = "db.fasta"')))


def test_how_files_are_to_be_read_is_part_of_their_hash(tmp_path):
    (tmp_path / "a.pin").touch()
    hashes = set()
    for key in ("", 'decoy_tag = "rev_"', "decoys_per_target = 2", 'waive = ["balance"]', "own_decoys = false"):
        (tmp_path / "a.toml").write_text(f'psms = "a.pin"\n{key}')
        hashes.add(open_dataset(load_manifest(tmp_path / "a.toml")).input_hash)
    assert len(hashes) == 5


def test_entrapment_proteins_that_pass_for_decoys_are_refused(tmp_path):
    (tmp_path / "a.pin").touch()
    (tmp_path / "a.fasta").write_text(">P1\nMSTLEDFGAK\n>random_P1\nMAGFDELTSK\n")
    manifest = 'psms = "a.pin"\nfasta = "a.fasta"\ndesign = { entrapment.pattern = "^random", entrapment_ratio = 1 }\n'
    (tmp_path / "a.toml").write_text(manifest)
    with pytest.raises(InputError, match="'random_P1', are read as decoys"):
        read_design(open_dataset(load_manifest(tmp_path / "a.toml")))
    (tmp_path / "a.toml").write_text(manifest + 'decoy_tag = "none"')
    assert read_design(open_dataset(load_manifest(tmp_path / "a.toml"))).entrapment

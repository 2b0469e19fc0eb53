import json
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from psmbench.cli.main import app
from psmbench.formats.delimited import read_table
from psmbench.formats.fasta import write_fasta
from psmbench.formats.psms import write_psms
from psmbench.support.errors import InputError, Unavailable
from psmbench.workflows.infer import infer
from psmbench.workflows.rescore import rescore
from tests.helpers.protein_evidence import protein_search


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("infer")
    table, proteome = protein_search()
    write_psms(table, folder / "search.tsv")
    write_psms(replace(table, frame=table.frame[~table.frame["is_decoy"]]), folder / "targets.tsv")
    write_fasta(proteome, folder / "db.fasta")
    rescore(folder / "search.tsv", folder / "ranked", seed=3)
    return folder


def test_the_command_writes_groups_and_a_record(folder, tmp_path):
    arguments = [folder / "search.tsv", "--fasta", folder / "db.fasta", "--method", "idpicker", "-o", tmp_path]
    options = ["--param", "min_peptides=1", "--ranker", "xcorr", "--seed", "2"]
    outcome = CliRunner().invoke(app, ["infer", *map(str, arguments), *options], catch_exceptions=False)
    proteins, record = read_table(tmp_path / "proteins.tsv"), json.loads((tmp_path / "infer.json").read_text())
    assert list(proteins.columns[:4]) == ["proteins", "is_decoy", "score", "q_value"]
    assert (proteins["length"] == 108).all()
    assert f"q <= 0.01: {record['ids_q01']['protein']} protein groups" in outcome.output
    assert (record["ranker"], record["params"]["min_peptides"], record["seed"]) == ("xcorr", 1, 2)
    assert [item["file"] for item in record["inputs"]] == ["search.tsv", "db.fasta"]


@pytest.mark.parametrize("method", ["picked", "proteinprophet", "idpicker"])
def test_a_rescore_folder_gives_what_its_raw_psms_give(folder, method):
    direct, staged = (infer(folder / name, method=method, seed=3).proteins for name in ("search.tsv", "ranked"))
    assert len(direct) > 100
    assert direct.equals(staged)


def test_ranked_inputs_are_left_as_they_are(folder):
    before = (folder / "ranked/psms.tsv").stat().st_mtime_ns
    infer(folder / "ranked", folder / "ranked")
    assert (folder / "ranked/psms.tsv").stat().st_mtime_ns == before
    assert (folder / "ranked/proteins.tsv").exists()


def test_raw_psms_are_never_overwritten(folder, tmp_path):
    (tmp_path / "psms.tsv").write_bytes((folder / "search.tsv").read_bytes())
    with pytest.raises(InputError, match="would replace the input"):
        infer(tmp_path, tmp_path)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("targets.tsv", {}, "decoy"),
        ("ranked", {"ranker": "linear"}, "ranked already"),
        ("search.tsv", {"method": "barista", "ranker": "linear"}, "scores the PSMs itself"),
        ("ranked", {"method": "barista"}, "the protein method needs the search's PSMs"),
        ("search.tsv", {"ranker": "filter-2"}, "needs the feature 'delta_cn'"),
        ("search.tsv", {"ranker": "percolator-families"}, "rescore --spectra"),
        ("search.tsv", {"method": "pickd"}, "did you mean 'picked'"),
        ("search.tsv", {"method": "barista", "params": {"enzyme": "tripsin"}}, "did you mean 'trypsin'"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(folder, tmp_path, name, options, message):
    with pytest.raises((InputError, Unavailable), match=message):
        infer(folder / name, tmp_path, **options)
    assert not list(tmp_path.iterdir())

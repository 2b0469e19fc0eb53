import numpy as np
import pandas as pd
import pytest

from psmbench.datasets.catalogue import load_manifest
from psmbench.datasets.dataset import open_dataset
from psmbench.datasets.knowledge import read_truth
from psmbench.formats.delimited import read_table, write_tsv
from psmbench.formats.spectra import read_spectra, write_mgf
from psmbench.support.errors import InputError
from psmbench.workflows import denovo_default
from psmbench.workflows.denovo import denovo, train_denovo
from tests.helpers.fragment_spectra import clean_simulation, ladder
from tests.helpers.suites import psmbench


@pytest.fixture
def mgf(tmp_path):
    write_mgf(ladder("SAMPLEDFTK"), tmp_path / "one.mgf")
    return tmp_path / "one.mgf"


def test_the_command_writes_the_promised_columns(mgf):
    done = psmbench("denovo", mgf, "-o", mgf.with_name("out.tsv"), "--top", 3)
    assert done.returncode == 0, done.stderr
    table = read_table(mgf.with_name("out.tsv"))
    assert list(table)[:7] == ["run", "scan", "title", "rank", "peptide", "sequence", "score"]
    assert table["rank"].tolist() == [1, 2, 3]
    assert table.loc[0, ["run", "sequence"]].tolist() == ["one", "SAMPLEDFTK"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"top": 0}, "top must be"),
        ({"paths": 2001}, "paths"),
        ({"enzyme": "trypsine"}, "did you mean 'trypsin'"),
        ({"variable_mods": ["M16"]}, "modification"),
        ({"fragment_tolerance": "0.00001Da"}, "fragment tolerance"),
        ({"precursor_tolerance": "500Da"}, "at most 10Da"),
        ({"partial": True, "tags": "paper"}, "not both"),
        ({"model": "absent.json"}, "absent.json"),
    ],
)
def test_bad_options_are_named(mgf, options, message):
    with pytest.raises(InputError, match=message):
        denovo(mgf, **options)


def test_the_input_is_never_overwritten(mgf):
    with pytest.raises(InputError, match="one of the inputs"):
        denovo(mgf, mgf)


def test_training_says_what_it_lacks(mgf):
    with pytest.raises(InputError, match="peptide of none"):
        train_denovo(mgf)
    psms = pd.DataFrame({"run": "one", "scan": [1], "charge": 2, "peptide": "SAMPLEDFTK", "is_decoy": False})
    for table, message in (
        (psms, "no q-values"),
        (psms.assign(q_value=0.001), "there are 1"),
        (psms.assign(q_value=0.5), "there are 0"),
    ):
        write_tsv(table, mgf.with_name("psms.tsv"))
        with pytest.raises(InputError, match=message):
            train_denovo(mgf, peptides=mgf.with_name("psms.tsv"))


@pytest.mark.slow
def test_a_model_trained_on_a_users_identifications_sequences_other_spectra(tmp_path):
    simulation = clean_simulation(spectra=500)
    truth = simulation.truth.frame.query("charge == 2").drop_duplicates("sequence")
    unseen = truth[truth["sequence"].str.len() <= 12][:20]
    write_mgf(simulation.spectra, tmp_path / "run.mgf")
    write_mgf(
        simulation.spectra.take(np.flatnonzero(np.isin(simulation.spectra.scan, unseen["scan"]))),
        tmp_path / "new/run.mgf",
    )
    write_tsv(truth.drop(unseen.index).assign(is_decoy=False, q_value=0.0), tmp_path / "psms.tsv")
    done = psmbench("denovo-train", "run.mgf", "--peptides", "psms.tsv", "-o", "model.json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    table = denovo(tmp_path / "new/run.mgf", model=tmp_path / "model.json")
    assert simulation.truth.is_correct(table).sum() >= 10


def test_the_default_models_see_no_peptide_that_is_barred():
    peptides = clean_simulation().truth.frame
    barred = peptides["sequence"][:50].str.replace("I", "L")
    allowed = denovo_default.without_peptides(peptides, barred)
    assert 0 < len(allowed) <= len(peptides) - 50
    assert not set(allowed["sequence"].str.replace("I", "L")) & set(barred)


@pytest.mark.slow
def test_short_real_peptides_are_sequenced(data, tmp_path):
    dataset = open_dataset(load_manifest("denovo"))
    truth, spectra = read_truth(dataset), read_spectra(dataset.spectra)
    short = truth.frame.query("charge == 2 and sequence.str.len() <= 12")
    files = [tmp_path / f"{run}.mgf" for run in short["run"].unique()]
    for path in files:
        scans = short["scan"][short["run"] == path.stem]
        write_mgf(spectra.take(np.flatnonzero((spectra.run == path.stem) & np.isin(spectra.scan, scans))), path)
    table = denovo(files)
    ranks = table[truth.is_correct(table)].groupby(["run", "scan"])["rank"].min()
    assert (ranks == 1).sum() >= 0.35 * len(short)
    assert len(ranks) >= 0.55 * len(short)

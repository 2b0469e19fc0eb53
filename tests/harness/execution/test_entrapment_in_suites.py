import numpy as np
import pytest

from psmbench.datasets.simulator.proteomes import generate_proteome
from psmbench.evaluation.power import precision_of
from psmbench.formats.fasta import write_fasta
from psmbench.harness.results.evaluation import read_evaluation
from psmbench.support.errors import InputError
from psmbench.tables.proteome import Proteome
from psmbench.workflows.datasets import simulate_dataset
from tests.helpers.suites import run_quietly, write


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Simulated spectra in a manifest that knows no truth, so that entrapment alone judges them."""
    folder = tmp_path_factory.mktemp("entrapment")
    recipe = "[simulation]\nspectra = 1500\nproteins = 150\nabundance_spread = 0.2\nsignal = 3"
    simulate_dataset(write(folder / "recipe.toml", recipe), folder / "data")
    write(folder / "mine.toml", 'spectra = "data/run.mgf"\nfasta = "data/proteins.fasta"\nsearch.top = 2')
    other = generate_proteome("worm", 200, seed=5)
    write_fasta(Proteome(tuple(f"other{n}" for n in range(200)), other.sequences), folder / "other.fasta")
    write(folder / "keratin.fasta", ">keratin\nMSCRQFSSSYLSRSGGGGGGGLGSGGSIR\n")
    return folder


def run(folder, name, datasets, methods='["xcorr"]'):
    return run_quietly(write(folder / f"{name}.toml", f"datasets = {datasets}\nmethods = {methods}"), folder / name)


@pytest.mark.slow
def test_a_precision_adds_just_the_draws_that_it_takes_and_a_rerun_keeps_them(folder):
    entry = 'name = "mine.toml", entrapment = "shuffled", entrapment_copies = 2, search.decoys = "shuffle"'
    ran = run(folder, "precise", f"[{{ {entry}, precision = 0.012 }}]")
    jobs = ran.results.done()
    first = jobs[0].count("peptide")
    assert precision_of(first, 0.01, 2, len(jobs), 1.0) <= 0.012 < precision_of(first, 0.01, 2, len(jobs) - 1, 1.0)
    assert len({ran.results.proteome(job).sequences for job in jobs}) == len(jobs) > 1
    assert len(ran.results.proteome(jobs[0])) == 3 * 150 and ran.results.entrapped(jobs[0]).ratio == 2
    assert read_evaluation(folder / "precise").audit("mine", "xcorr", "peptide")["draws"] == len(jobs)
    assert run(folder, "precise", f"[{{ {entry}, precision = 0.012 }}]").results.record == ran.results.record


@pytest.mark.slow
def test_only_foreign_entrapment_catches_a_ranker_that_knows_natural_sequences(folder):
    datasets = """["mine.toml",
        { name = "mine.toml", variant = "shuffled", entrapment = "shuffled" },
        { name = "mine.toml", variant = "foreign", entrapment = "other.fasta", contaminants = "keratin.fasta" }]"""
    methods = '["xcorr", { name = "natural", params = { known = ["mine.toml", "other.fasta"] } }]'
    ran = run(folder, "natural", datasets, methods)
    audit = read_evaluation(folder / "natural").audit
    verdicts = {
        (label, method): audit(label, method, "psm")["verdict"] == "invalid"
        for label in ran.results.datasets
        for method in ("xcorr", "natural")
    }
    assert {key for key, is_invalid in verdicts.items() if is_invalid} == {
        ("mine/foreign", "natural"),
        ("mine", "natural"),
    }
    job = ran.results.done("mine/foreign")[0]
    assert "keratin" in ran.results.proteome(job).accessions and "keratin" not in ran.results.design(job).entrapment
    counts = ran.summary.query("dataset == 'mine/foreign' and level == 'psm'").set_index("method")
    assert counts.loc["natural", "ids_q01"] > 1.2 * counts.loc["xcorr", "ids_q01"]
    assert np.isclose(*counts["ids_audited"], rtol=0.1)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ('entrapment = "other.fasta", precision = 0.01', 'need entrapment = "shuffled"'),
        ("entrapment_copies = 2", 'need entrapment = "shuffled"'),
        ('entrapment = ["shuffled", "other.fasta"]', "either"),
        ('contaminants = "keratin.fasta"', "only together with entrapment"),
        ('entrapment = "absent.fasta"', "'absent.fasta' is neither a FASTA file nor a dataset"),
        ('entrapment = "yeast-pin"', "has no FASTA"),
    ],
)
def test_entrapment_that_cannot_be_is_refused(folder, keys, complaint):
    with pytest.raises(InputError, match=complaint):
        run(folder, "refused", f'[{{ name = "mine.toml", {keys} }}]')


def test_a_set_of_proteins_is_no_dataset(folder):
    with pytest.raises(InputError, match="only proteins"):
        run(folder, "refused", '["contaminants"]')

"""Sage, ristretto and MS²PIP run for real, where they are installed or their environment variables name them."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import psmbench
from psmbench.chemistry.proforma import Peptide
from psmbench.confidence.assign import assign_confidence
from psmbench.datasets.simulator.experiment import simulate
from psmbench.datasets.simulator.settings import SimulationSettings
from psmbench.formats.fasta import read_fasta
from psmbench.formats.spectra import read_spectra
from psmbench.harness.plugins.generators.columns import generated_columns
from psmbench.harness.plugins.generators.ms2pip import Ms2pip
from psmbench.harness.plugins.programs.exchange import rescored_by, searched_by
from psmbench.harness.plugins.programs.ristretto import Ristretto
from psmbench.harness.plugins.programs.sage import Sage
from psmbench.search.engine import search
from psmbench.search.settings import SearchSettings
from psmbench.support.errors import Unavailable
from psmbench.tables.proteome import Proteome
from tests.docs.runner import follow
from tests.helpers.psm_tables import pin_rows, save_pin
from tests.helpers.suites import write


def installed(method):
    try:
        method.locate(Path())
    except Unavailable as reason:
        pytest.skip(str(reason))
    return method


def test_a_python_without_the_package_is_a_skip_that_says_what_to_do(tmp_path, monkeypatch):
    bare = write(tmp_path / "python", f'#!/bin/sh\nexec "{sys.executable}" -I -S "$@"\n')
    bare.chmod(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PSMBENCH_SAGE", "./python")
    with pytest.raises(Unavailable, match=f"sagepy is not installed for {bare}; .* PSMBENCH_SAGE"):
        Sage().locate(tmp_path / "suites")
    with pytest.raises(Unavailable, match="absent is not installed"):
        Sage(executable="absent").locate(tmp_path)


@pytest.mark.parametrize(
    "setting", [{"isotope_errors": [0, 2]}, {"precursor_mass_type": "average"}, {"scale_tolerance_by_charge": True}]
)
def test_a_search_that_sage_cannot_do_is_a_skip(setting):
    with pytest.raises(Unavailable, match="Sage has no setting"):
        Sage().options(SearchSettings.parse(setting), has_decoys=False)


@pytest.mark.slow
@pytest.mark.parametrize("has_decoys", [False, True])
def test_sage_finds_the_true_peptides_and_spells_their_modifications(tmp_path, has_decoys):
    sage, sample = installed(Sage()), simulate(SimulationSettings(spectra=200, proteins=30, signal=3), seed=1)
    names, sequences = sample.proteome.accessions, sample.proteome.sequences
    both = Proteome((*names, *(f"{name}_REVERSED" for name in names)), (*sequences, *(s[::-1] for s in sequences)))
    settings = SearchSettings(missed_cleavages=1, variable_mods=("M+15.9949", "nterm+42.01057", "C+1.5"))
    with sage.calling(tmp_path, tmp_path, 0) as call:
        found = searched_by(sage, call, sample.spectra, both if has_decoys else sample.proteome, settings).frame
    best = found[found["rank"] == 1]
    assert sample.truth.is_correct(best).sum() > 80 and call.versions["sagepy"].startswith("0.")
    assert 0.4 < found["is_decoy"][found["rank"] > 1].mean() < 0.6
    assert (found["proteins"].str.contains("_REVERSED" if has_decoys else "decoy_") >= found["is_decoy"]).all()
    peptides = [Peptide.parse(text) for text in found["peptide"]]
    assert np.abs([peptide.mass for peptide in peptides] - found["calc_mass"]).max() < 0.01
    assert {peptide.n_shift for peptide in peptides} == {0, 42.01057}
    assert {shift for peptide in peptides for shift in peptide.shifts} == {0, 15.9949, 57.02146, 58.52146}


@pytest.mark.slow
def test_ristretto_learns_from_all_features_and_obeys_its_seed(tmp_path, monkeypatch):
    monkeypatch.setenv("PSMBENCH_THREADS", "1")  # on so few PSMs, starting its workers would be most of the time
    ristretto, table = installed(Ristretto(max_iter=2)), psmbench.read_psms(save_pin(pin_rows(), tmp_path / "a.pin"))

    def scores(seed):
        with ristretto.calling(tmp_path, tmp_path, seed) as call:
            return rescored_by(ristretto, call, table)

    first, again, other = map(scores, (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    learned, alone = (
        psmbench.accepted(assign_confidence(table.frame, by).psms) for by in (first, table.frame["xcorr"])
    )
    assert len(learned) > 1.05 * len(alone) and learned["sequence"].str.endswith("R").mean() > 0.97


@pytest.mark.slow
def test_ms2pip_predicts_real_spectra_of_the_right_peptides_only(data):
    generator, proteins = installed(Ms2pip()), read_fasta(data / "human-pin/human_sp_td.fasta").targets()
    abundant = [row for row, name in enumerate(proteins.accessions) if name.split("|")[2].startswith(("RL", "ACT"))]
    spectra = read_spectra(data / "human-tmt/Linfeng-11-ch2.mgf.gz")
    mods = ("C+57.02146", "K+229.16293", "nterm+229.16293")
    settings = SearchSettings(precursor_tolerance="20ppm", bin_width=0.02, bin_offset=0, fixed_mods=mods, top=1)
    table = search(spectra, proteins.take(np.array(abundant)), settings)
    table = replace(table, frame=table.frame.replace({"peptide": {table.frame["peptide"].iloc[0]: "PEK"}}))
    found = generated_columns(table, generator, spectra)["ms2pip_log_pearson"]
    is_decoy, is_good = table.frame["is_decoy"], table.frame["xcorr"] > 2
    assert found[is_good & ~is_decoy].median() > 0.8 > 0.5 > found[is_decoy].median()
    assert (found.isna() == (table.frame["peptide"] == "PEK")).all()


@pytest.mark.slow
def test_the_manuals_example_runs_them_together(tmp_path, monkeypatch):
    for method in (Sage(), Ristretto(), Ms2pip()):
        installed(method)
    monkeypatch.chdir(tmp_path)
    follow("peers.md")
    alone, fed = (psmbench.Results.open("results").done(method=label)[0] for label in ("sage", "ms2pip+ristretto"))
    assert fed.count("psm") > alone.count("psm") > 100 and set(fed.programs) == {"sagepy", "ms2pip", "ristretto-ms"}

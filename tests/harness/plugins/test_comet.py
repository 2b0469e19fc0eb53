"""Comet 2019 runs for real. A later version is a stand-in that prints its two templates and then runs that one."""

import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest

from psmbench.confidence.assign import accepted
from psmbench.datasets.simulator.experiment import simulate
from psmbench.datasets.simulator.settings import SimulationSettings
from psmbench.harness.plugins.programs.base import Call
from psmbench.harness.plugins.programs.comet import Comet
from psmbench.harness.plugins.programs.exchange import searched_by
from psmbench.search.settings import SearchSettings
from psmbench.support.errors import InputError
from psmbench.tables.proteome import Proteome
from psmbench.tables.spectra import charge_bits
from tests.helpers.suites import run_quietly, write

needs_comet = pytest.mark.skipif(not shutil.which("comet-ms"), reason="needs Debian's comet-ms")

LATER_COMET = """
import pathlib, re, shutil, subprocess, sys

template, chosen = pathlib.Path("comet.params.new"), pathlib.Path("comet.params")
if sys.argv[1] in ("-p", "-q"):
    subprocess.run(["comet-ms", "-p"])
    text = template.read_text()
    if sys.argv[1] == "-p":
        text = re.sub(r"(?m)^(mass_type_|num_results).*", "", text)
    else:
        text = text.replace("database_name", "spectral_library_name = /some/path/speclib.file\\ndatabase_name")
    sys.exit(not template.write_text(text))
text = chosen.read_text()
shutil.copy(chosen, pathlib.Path(__file__).with_name("used.params"))
if re.search(r"spectral_library_name = \\S", text):
    sys.exit("cannot read spectral library file")
chosen.write_text(re.sub(r"spectral_library_name.*", "", text).replace(*sys.REPLACED))
sys.exit(subprocess.run(["comet-ms", *sys.argv[1:]]).returncode)
"""


@pytest.fixture(scope="module")
def sample():
    return simulate(SimulationSettings(spectra=120, proteins=30, signal=3), seed=1)


def searched(folder, spectra, proteome, program=None, **settings):
    program = program or Comet()
    (folder / "work").mkdir()
    call = Call(folder / "work", program.locate(folder), folder, 0)
    return searched_by(program, call, spectra, proteome, SearchSettings(**settings)).frame


def later_comet(folder, replaced=("", ""), **options):
    script = LATER_COMET.replace("*sys.REPLACED", f"*{replaced}")
    write(folder / "comet", f"#!{sys.executable}{script}").chmod(0o755)
    return Comet(executable="./comet", options=options)


def best(frame):
    return frame.sort_values("lnExpect").drop_duplicates("scan")


@needs_comet
@pytest.mark.parametrize("charges", [(2, 3), ()])
def test_every_possible_charge_is_searched_and_huge_scans_come_back(sample, tmp_path, charges):
    bits = np.full(len(sample.spectra), charge_bits(charges), dtype=np.uint64)
    spectra = replace(sample.spectra, charges=bits, scan=sample.spectra.scan + 2**60)
    found = best(searched(tmp_path, spectra, sample.proteome))
    found = found[sample.truth.is_correct(found.assign(scan=found["scan"] - 2**60))]
    assert (found["charge"] == 2).sum() > 15 and (found["charge"] == 3).sum() > 5


@needs_comet
@pytest.mark.parametrize("tagged", ["rev_{}", "DECOY_{}", "decoy_{}", "{}_REVERSED"])
def test_a_fastas_own_decoys_are_known_by_any_tag(sample, tmp_path, tagged):
    names, sequences = sample.proteome.accessions, sample.proteome.sequences
    decoys = tuple(map(tagged.format, names))
    frame = searched(tmp_path, sample.spectra, Proteome(names + decoys, sequences + tuple(s[::-1] for s in sequences)))
    proteins = frame["proteins"].str.split(";").map(set)
    assert set().union(*proteins) <= {*names, *decoys}
    assert (frame["is_decoy"] == proteins.map(set(decoys).issuperset)).all()
    assert 0.35 < frame.query("rank > 1")["is_decoy"].mean() < 0.65


@needs_comet
def test_cleavage_features_treat_comets_reversed_decoys_like_targets(sample, tmp_path):
    """Reversal turns a target's KP, which is no site, into a decoy's PK, which is one."""
    frame = searched(tmp_path, sample.spectra, sample.proteome).query("rank > 1")
    by_label = (frame["missed_cleavages"] > 0).groupby(frame["is_decoy"]).mean()
    assert by_label[True] > 0.02
    assert by_label[False] == pytest.approx(by_label[True], rel=0.5)


@needs_comet
def test_a_later_comet_gets_every_setting_and_no_library(sample, tmp_path):
    program = later_comet(tmp_path, num_results=50)
    assert len(searched(tmp_path, sample.spectra, sample.proteome, program, precursor_mass_type="average"))
    used = [line.strip() for line in (tmp_path / "used.params").read_text().splitlines()]
    assert {"mass_type_parent = 0", "num_results = 50", "spectral_library_name ="} <= set(used)


@needs_comet
def test_a_setting_that_comet_ignores_fails_the_search(sample, tmp_path):
    with pytest.raises(InputError, match="ignores the setting length_range"):
        searched(tmp_path, sample.spectra, sample.proteome, later_comet(tmp_path, ("peptide_length_", "length_")))


def test_search_settings_become_comet_parameters():
    keys = "add_Nterm_peptide add_Cterm_peptide add_C_cysteine add_K_lysine variable_mod01 variable_mod02 "
    keys += "peptide_mass_tolerance peptide_mass_units num_results"
    defaults = "# comet_version 1\n" + "".join(f"{key} = 7 # why\n" for key in keys.split())
    settings = SearchSettings(
        enzyme="lys-n",
        precursor_tolerance="50ppm",
        fixed_mods=("K+229.1", "nterm+229.1"),
        variable_mods=("ST+80", "protein-nterm+42"),
    )
    assert Comet(options={"num_results": 9}).params_file(defaults, settings, False).splitlines() == [
        "# comet_version 1",
        "add_Nterm_peptide = 229.1",
        "add_Cterm_peptide = 0.0",
        "add_C_cysteine = 0.0",
        "add_K_lysine = 229.1",
        "variable_mod01 = 80.0 ST 0 3 -1 0 0 0.0",
        "variable_mod02 = 42.0 n 0 3 0 0 0 0.0",
        "peptide_mass_tolerance = 50.0",
        "peptide_mass_units = 2",
        "num_results = 9",
        "[COMET_ENZYME_INFO]",
        "0. No_enzyme 0 - -",
        "1. Chosen 0 K -",
    ]


@pytest.mark.slow
@needs_comet
def test_comet_finds_the_true_peptides_of_two_runs(tmp_path):
    write(tmp_path / "two.toml", '[simulation]\nspectra = 300\nproteins = 60\nruns = [{name = "a"}, {name = "b"}]')
    suite = """
        datasets = [{name = "two.toml", engine = "comet"}]
        methods = ["comet", "percolator"]
    """
    results = run_quietly(write(tmp_path / "s.toml", suite), tmp_path / "out").results
    assert [(job.reason, job.protocol) for job in results.jobs] == [("", "outside"), ("", "cross-fitted")]
    assert len({job.search for job in results.jobs}) == 1
    for job in results.jobs:
        found = accepted(results.table(job, "psm"), 0.05)
        assert len(found) > 100 and set(found["run"]) == {"a", "b"}
        assert results.truth(job).is_correct(found).mean() > 0.85

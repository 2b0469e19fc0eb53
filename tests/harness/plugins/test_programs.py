"""Comet runs for real. Percolator and mokapot are stand-ins that take their flags and write their files."""

import shutil
import sys

import pytest

from psmbench.confidence.assign import accepted
from psmbench.harness.plugins.programs.comet import Comet
from psmbench.search.settings import SearchSettings
from tests.helpers.suites import run_quietly, write, write_pin_dataset

READ_PIN = """
import argparse, csv, sys

def write_scores(pin, path, labels, header):
    with open(pin) as lines, open(path, "w") as out:
        print(*header, sep="\\t", file=out)
        for row in list(csv.DictReader(lines, delimiter="\\t"))[::-1]:
            if row["Label"] in labels:
                proteins = ["P1", "P2"] if header[0] == "PSMId" else ["P1"]
                print(row["SpecId"], row["xcorr"], row["Peptide"], *proteins, sep="\\t", file=out)

parser = argparse.ArgumentParser(allow_abbrev=False)
parser.add_argument("pin")
"""
PERCOLATOR = """
for flag in ("--no-analytics", "--post-processing-tdc", "--only-psms"):
    parser.add_argument(flag, action="store_true", required=True)
parser.add_argument("--seed", type=int, choices=range(1, 20001))
parser.add_argument("--results-psms")
parser.add_argument("--decoy-results-psms")
given = parser.parse_args()
for path, label in ((given.results_psms, "1"), (given.decoy_results_psms, "-1")):
    write_scores(given.pin, path, [label], ["PSMId", "score", "peptide", "proteinIds"])
"""
MOKAPOT = """
parser.add_argument("--keep_decoys", action="store_true", required=True)
parser.add_argument("--seed", type=int)
parser.add_argument("--dest_dir")
given = parser.parse_args()
for name, label in (("mokapot.psms.txt", "1"), ("mokapot.decoy.psms.txt", "-1")):
    write_scores(given.pin, f"{given.dest_dir}/{name}", [label], ["SpecId", "mokapot score", "Peptide", "Proteins"])
"""
OWN = """
parser.add_argument("output")
parser.add_argument("mode")
given = parser.parse_args()
if given.mode == "fail":
    sys.exit("the licence has run out")
assert given.mode in ("targets", "silent", "a b; $(c) {d}")
if given.mode != "silent":
    labels = ["1"] if given.mode == "targets" else ["1", "-1"]
    write_scores(given.pin, given.output, labels, ["SpecId", "score", "peptide", "proteins"])
"""


@pytest.fixture(scope="module")
def jobs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("programs")
    write_pin_dataset(folder, spectra=1000)
    for name, body in {"percolator": PERCOLATOR, "mokapot": MOKAPOT, "own.py": OWN}.items():
        write(folder / "bin" / name, f"#!{sys.executable}{READ_PIN}{body}").chmod(0o755)
    template = '["{{python}}", "bin/own.py", "{{pin}}", "{{output}}", "{}"]'
    own = '{{name = "command", label = "{}", params.command = ' + template + "}}"
    methods = [
        '{name = "percolator-program", params.executable = "bin/percolator"}',
        '{name = "mokapot", params.executable = "bin/mokapot"}',
        '{name = "mokapot", label = "absent", params.executable = "no-such-program"}',
        '"comet"',
        own.format("own", "a b; $(c) {{d}}"),
        *(own.format(mode, mode) for mode in ("fail", "targets", "silent")),
    ]
    suite = write(folder / "s.toml", f'datasets = "toy.toml"\nmethods = ["xcorr", {", ".join(methods)}]')
    ran = run_quietly(suite, folder / "out")
    assert ran.summary.query("method == 'own'")["audited_error"].notna().all()
    return {job.method: job for job in ran.results.jobs}


@pytest.mark.parametrize("name", ["percolator-program", "mokapot", "own"])
def test_a_program_that_returns_xcorr_is_counted_as_xcorr(jobs, name):
    assert (jobs[name].reason, jobs[name].protocol) == ("", "outside")
    assert jobs[name].curves == jobs["xcorr"].curves and jobs[name].count("psm") > 200


@pytest.mark.parametrize(
    ("name", "status", "reason"),
    [
        ("absent", "skipped", "no-such-program is not installed"),
        ("comet", "skipped", "needs spectra"),
        ("fail", "failed", "(exit status 1): the licence has run out"),
        ("targets", "failed", "scored no decoy"),
        ("silent", "failed", "did not write output.tsv"),
    ],
)
def test_a_program_that_cannot_be_counted_says_why(jobs, name, status, reason):
    assert jobs[name].status == status and reason in jobs[name].reason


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
@pytest.mark.skipif(not shutil.which("comet-ms"), reason="needs Debian's comet-ms")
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

"""Programs that rescore a PIN. Percolator and mokapot are stand-ins that take their flags and write their files."""

import sys

import pytest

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
parser.description = "Percolator version 3.08.0, Build Date"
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
assert given.mode in ("targets", "thin", "silent", "a b; $(c) {d}")
if given.mode != "silent":
    labels = ["1"] if given.mode == "targets" else ["1", "-1"]
    write_scores(given.pin, given.output, labels, ["SpecId", "score", "peptide", "proteins"])
if given.mode == "thin":  # four decoys in five go missing
    lost = {row["SpecId"] for row in csv.DictReader(open(given.pin), delimiter="\\t") if row["Label"] == "-1"}
    kept = [line for at, line in enumerate(open(given.output)) if at % 5 == 0 or line.split()[0] not in lost]
    open(given.output, "w").writelines(kept)
"""


@pytest.fixture(scope="module")
def jobs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("programs")
    write_pin_dataset(folder, spectra=1000)
    old = PERCOLATOR.replace("3.08.0", "3.05.0")
    for name, body in {"percolator": PERCOLATOR, "old": old, "mokapot": MOKAPOT, "own.py": OWN}.items():
        write(folder / "bin" / name, f"#!{sys.executable}{READ_PIN}{body}").chmod(0o755)
    template = '["{{python}}", "bin/own.py", "{{pin}}", "{{output}}", "{}"]'
    own = '{{name = "command", label = "{}", params.command = ' + template + "}}"
    methods = [
        '{name = "percolator-program", params.executable = "bin/percolator"}',
        '{name = "mokapot", params.executable = "bin/mokapot"}',
        '{name = "mokapot", label = "absent", params.executable = "no-such-program"}',
        '{name = "percolator-program", label = "old", params.executable = "bin/old"}',
        '"comet"',
        own.format("backwards", "a b; $(c) {{d}}").replace("params.", "params.higher_is_better = false, params."),
        own.format("own", "a b; $(c) {{d}}"),
        *(own.format(mode, mode) for mode in ("fail", "targets", "thin", "silent")),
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
        ("old", "failed", "this is Percolator 3.05.0, and psmbench needs 3.06 or later"),
        ("backwards", "failed", "set higher_is_better = true"),
        ("targets", "failed", "scored no decoy"),
        ("thin", "failed", "among those it scored"),
        ("silent", "failed", "did not write output.tsv"),
    ],
)
def test_a_program_that_cannot_be_counted_says_why(jobs, name, status, reason):
    assert jobs[name].status == status and reason in jobs[name].reason


def test_a_count_on_too_few_decoys_is_marked_where_the_manifest_waives_their_balance(tmp_path):
    manifest = write_pin_dataset(tmp_path, spectra=1000)
    write(manifest, 'waive = ["balance"]\n' + manifest.read_text())
    write(tmp_path / "own.py", READ_PIN + OWN)
    method = '{name = "command", params.command = ["{python}", "own.py", "{pin}", "{output}", "thin"]}'
    ran = run_quietly(
        write(tmp_path / "s.toml", f'datasets = "toy.toml"\nmethods = ["xcorr", {method}]'), tmp_path / "out"
    )
    assert ran.summary.groupby("method")["waived"].first().to_dict() == {"xcorr": "", "command": "balance"}

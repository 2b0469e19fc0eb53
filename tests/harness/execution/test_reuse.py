"""A stage is reused only while all that it really depended on is the same."""

import logging
import os
import shutil
import sys

import pytest

from psmbench.harness.execution import code_hash
from psmbench.harness.execution.worker import gpu_sharing
from psmbench.harness.plugins.programs.mokapot import Mokapot
from psmbench.harness.results.evaluation import evaluate_results
from psmbench.harness.results.summary import problems
from psmbench.support.errors import InputError
from psmbench.workflows.check import check
from tests.helpers.suites import TINY_SIMULATION, psmbench, run_quietly, write, write_pin_dataset

GOOD, BROKEN = "COLUMN = 'xcorr'\n", "COLUMN = 'noise'  # broken\n"
LAZY = """
    def mine(features):
        import importlib
        return features[importlib.import_module("far_away.choice").COLUMN]
"""
SCRIPT = """
import csv, sys
from far_away.choice import COLUMN

with open(sys.argv[-2]) as pin, open(sys.argv[-1], "w") as out:
    print("SpecId\\tscore", file=out)
    for row in csv.DictReader(pin, delimiter="\\t"):
        print(row["SpecId"], row[COLUMN], sep="\\t", file=out)
"""
COMMAND = '{name = "command", label = "mine", params.command = ["{python}", "tool.py", "{pin}", "{output}"]%s}'


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The suite's. The package `far_away` is elsewhere on the path, among installed ones."""
    write_pin_dataset(tmp_path / "suite", spectra=1000)
    put_on_path(tmp_path / "site-packages", GOOD, monkeypatch)
    return tmp_path / "suite"


def put_on_path(place, text, monkeypatch):
    write(place / "far_away/__init__.py", "")
    write(place / "far_away/choice.py", text)
    monkeypatch.syspath_prepend(place)
    monkeypatch.setenv("PYTHONPATH", str(place), prepend=os.pathsep)


def break_module(folder):
    write(folder.parent / "site-packages/far_away/choice.py", BROKEN)


def run(folder, methods=None, more="", **options):
    if methods:
        write(folder / "s.toml", f'datasets = "toy.toml"\nmethods = [{methods}]\n{more}')
    results = run_quietly(folder / "s.toml", folder / "out", **options).results
    assert problems(results) == []
    return {job.method: job for job in results.jobs}


def rerun(before, after):
    return {name for name in before if before[name].finished != after[name].finished}


@pytest.mark.slow
def test_a_module_that_a_plugin_loads_from_elsewhere_reruns_it_and_what_rests_on_it(folder):
    write(folder / "m.py", LAZY)
    write(folder / "n.py", "def other(features):\n    return features['other']\n")
    first = run(folder, '"m.py:mine", "xcorr", "n.py:other"', 'proteins = "picked"')
    check(folder / "out", folder / "baseline.toml", update=True)
    assert "far_away/choice.py" in (folder / "out/stages" / first["mine"].key / "loaded.json").read_text()
    assert list(first["mine"].code) == ["m.py"] and run(folder) == first

    break_module(folder)
    second = run(folder)
    assert rerun(first, second) == {"mine", "picked"} and second["mine"].count("psm") == 0
    assert check(folder / "out", folder / "baseline.toml").exit_status == 1
    assert "psm_audited_error" not in evaluate_results(folder / "out").metrics(*second["mine"].id)


@pytest.mark.slow
def test_another_module_of_the_same_name_reruns_it(folder, monkeypatch):
    write(folder / "m.py", LAZY)
    assert run(folder, '"m.py:mine"')["mine"].count("psm") > 200
    put_on_path(folder.parent / "earlier", BROKEN, monkeypatch)
    assert run(folder)["mine"].count("psm") == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "load",
    ["sys.path.insert(0, str(LIB)); from choice import COLUMN", "COLUMN = runpy.run_path(LIB / 'choice.py')['COLUMN']"],
)
def test_code_that_a_plugin_finds_by_itself_is_followed_when_the_suite_is_copied(folder, load):
    start = "import pathlib, runpy, sys\nLIB = pathlib.Path(__file__).with_name('lib')\n"
    write(folder / "m.py", f"{start}def mine(features):\n    {load}\n    return features[COLUMN]\n")
    write(folder / "lib/choice.py", GOOD)
    first, copy = run(folder, '"m.py:mine"'), shutil.copytree(folder, folder.with_name("copy"))
    assert run(copy) == first and set(first["mine"].code) == {"m.py", "lib/choice.py"}
    write(copy / "lib/choice.py", BROKEN)
    assert run(copy)["mine"].count("psm") == 0


@pytest.mark.slow
def test_two_suites_in_one_process_each_get_the_modules_beside_them(folder):
    write(folder / "m.py", "def mine(features):\n    import beside\n    return features[beside.COLUMN]\n")
    write(folder / "beside.py", GOOD)
    other = shutil.copytree(folder, folder.with_name("other"))
    write(other / "beside.py", BROKEN)
    assert [run(place, '"m.py:mine"')["mine"].count("psm") > 200 for place in (folder, other)] == [True, False]


@pytest.mark.slow
def test_what_a_search_score_loads_reruns_a_search_in_pieces_and_its_rankers(folder):
    write(folder / "tiny.toml", TINY_SIMULATION)
    score = """
        def score(match):
            from far_away.choice import COLUMN
            return next(iter(match.ions().values()))[:, len(COLUMN) - 5]
    """
    write(folder / "m.py", score)
    write(folder / "s.toml", 'datasets = {name = "tiny.toml", search.score = "m.py:score"}\nmethods = "xcorr"')
    first = run(folder, search_pieces=2)
    assert run(folder) == first
    break_module(folder)
    second = run(folder)
    assert rerun(first, second) == {"xcorr"} and second["xcorr"].search_seconds != first["xcorr"].search_seconds


def test_only_a_command_that_ran_is_said_never_to_be_reused(folder, caplog):
    caplog.set_level(logging.INFO, "psmbench")
    write(folder / "tool.py", SCRIPT)
    absent = '{name = "percolator-program", params.executable = "no-such-program"}'
    run_quietly(
        write(folder / "s.toml", f'datasets = "toy.toml"\nmethods = [{COMMAND % ""}, {absent}]'), folder / "out"
    )
    assert [line.rpartition(": ")[2] for line in caplog.messages if line.startswith("never reused")] == ["mine"]


def test_a_command_always_runs_again(folder):
    write(folder / "tool.py", SCRIPT)
    first = run(folder, COMMAND % "" + ', "xcorr"', 'proteins = "picked"')
    break_module(folder)
    second = run(folder)
    assert rerun(first, second) == {"mine", "picked"} and first["mine"].count("psm") > second["mine"].count("psm") == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "listed", ['"../site-packages/far_away/choice.py"', '["../site*/**/*.py"]', '".."', '"far_away"']
)
def test_a_command_that_lists_what_it_depends_on_runs_again_when_that_changes(folder, listed):
    write(folder / "tool.py", SCRIPT)
    first = run(folder, COMMAND % f", depends_on = {listed}")
    assert run(folder) == first
    break_module(folder)
    assert first["mine"].count("psm") > run(folder)["mine"].count("psm") == 0


def test_a_dependency_that_is_not_there_is_refused(folder):
    with pytest.raises(InputError, match=r"lists 'lib/\*.py', which matches no file"):
        run(folder, COMMAND % ', depends_on = "lib/*.py"')


@pytest.mark.slow
def test_a_program_behind_an_unchanged_wrapper_is_keyed_on_its_version(folder):
    body = """
import pathlib, sys
print("Percolator version", pathlib.Path(__file__).with_name("version").read_text() + ", Build Date", file=sys.stderr)
if "--help" in sys.argv:
    sys.exit()
pathlib.Path("decoy.psms.tsv").write_text("PSMId\\tscore\\n")
sys.argv.append("target.psms.tsv")"""
    write(folder / "percolator", f"#!{sys.executable}{body}{SCRIPT}").chmod(0o755)
    write(folder / "version", "3.06.1")
    first = run(folder, '{name = "percolator-program", label = "mine", params.executable = "./percolator"}')
    assert run(folder) == first and first["mine"].programs == {"percolator": "3.06.1"}
    write(folder / "version", "3.08.0")
    assert run(folder)["mine"].programs == {"percolator": "3.08.0"}


@pytest.mark.parametrize("start", ["#!{}\n", "#!/bin/sh\n'''exec' \"{}\" \"$0\" \"$@\"\n' '''\n"])
def test_mokapots_version_follows_its_code_and_its_environment(folder, start):
    site, script = folder.parent / "site-packages", write(folder / "mokapot", start.format(sys.executable))
    versions = []
    for name, text in (
        ("mokapot-0.10.0.dist-info/METADATA", "Name: mokapot\nVersion: 0.10.0"),
        ("mokapot/brew.py", "edited = True"),
        ("solver-2.dist-info/METADATA", "Name: solver\nVersion: 2"),
        ("mokapot-0.10.0.dist-info/METADATA", "Name: mokapot\nVersion: 0.11.0"),
    ):
        write(site / "mokapot/__init__.py", "")
        write(site / name, text)
        versions.append(Mokapot().version(str(script)))
    assert len(set(versions)) == 4 and [version[:6] for version in versions] == [*["0.10.0"] * 3, "0.11.0"]


def test_the_readers_that_a_stage_imports_by_name_are_part_of_its_code(monkeypatch):
    hashed = []
    monkeypatch.setattr(code_hash, "file_digest", lambda path: hashed.append(path.name) or "")
    code_hash.code_hash("psmbench.harness.execution.stages.ranking")
    assert {"pin.py", "pepxml.py", "mgf.py", "mzml.py"} <= set(hashed) and "qranker.py" not in hashed


@pytest.mark.slow
def test_force_runs_everything_again(folder):
    first = run(folder, '"xcorr"', 'proteins = "picked"')
    assert psmbench("run", "s.toml", "-o", "out", "--no-mlflow", "--no-report", "--force", cwd=folder).returncode == 0
    assert rerun(first, run(folder)) == {"xcorr", "picked"}


def test_workers_leave_a_gpus_memory_to_each_other_unless_the_user_shares_it_out(folder, monkeypatch):
    for name in ("XLA_PYTHON_CLIENT_PREALLOCATE", "XLA_PYTHON_CLIENT_MEM_FRACTION", "XLA_CLIENT_MEM_FRACTION"):
        monkeypatch.delenv(name, raising=False)
    asks = "import os\ndef mine(features):\n    assert os.environ['XLA_PYTHON_CLIENT_PREALLOCATE'] == 'false'\n"
    write(folder / "m.py", f"{asks}    return features['xcorr']\n")
    assert run(folder, '"m.py:mine"', jobs=2)["mine"].status == "done"
    monkeypatch.setenv("XLA_PYTHON_CLIENT_MEM_FRACTION", "0.4")
    assert not gpu_sharing()

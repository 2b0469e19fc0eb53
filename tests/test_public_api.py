import doctest
import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import psmbench
from psmbench.formats.fasta import write_fasta
from psmbench.formats.spectra import write_mgf
from psmbench.testing import contract, gate
from psmbench.testing.examples import searched_run
from tests.docs.runner import follow
from tests.helpers.suites import run_quietly, write

ROOT = Path(__file__).parent.parent
PAGE = (ROOT / "docs/api.md").read_text()
PUBLIC = {name: getattr(psmbench, name) for name in psmbench.__all__ if name not in ("__version__", "ION_TYPES")}
PUBLIC |= {
    name: found
    for name, found in vars(contract).items()
    if name.startswith("check_") and found.__module__ == contract.__name__
}
PUBLIC["assert_no_regression"] = gate.assert_no_regression


@pytest.fixture(scope="module")
def example_files(tmp_path_factory):
    """Those that the docstrings' examples name."""
    folder, run = tmp_path_factory.mktemp("examples"), searched_run()
    write_mgf(run.spectra, folder / "run.mgf")
    write_mgf(run.spectra.take(np.arange(5)), folder / "few.mgf")
    write_fasta(run.proteome, folder / "proteins.fasta")
    psmbench.search_spectra(folder / "run.mgf", folder / "proteins.fasta", folder / "psms.parquet", top=2)
    write(folder / "dataset.toml", 'spectra = "run.mgf"\nfasta = "proteins.fasta"')
    run_quietly(write(folder / "suite.toml", 'datasets = "dataset.toml"\nmethods = "xcorr"'), folder / "results")
    write(folder / "pair.toml", 'datasets = "dataset.toml"\nmethods = ["xcorr", "percolator"]')
    return folder


def test_the_manual_lists_every_public_name():
    assert {"__version__", *psmbench._HOMES} == set(psmbench.__all__)
    assert [name for name in psmbench.__all__ if f"`{name}" not in PAGE] == []


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_names_every_parameter(name):
    found = PUBLIC[name]
    assert found.__doc__ and not found.__doc__.startswith(f"{name}(")
    is_error = inspect.isclass(found) and issubclass(found, Exception)
    parameters = getattr(found, "model_fields", () if is_error else inspect.signature(found).parameters)
    assert [key for key in parameters if not key.startswith("_") and f"{key}: " not in found.__doc__] == []


@pytest.mark.parametrize(
    "name", [name for name in PUBLIC if inspect.isfunction(PUBLIC[name]) or name in ("Results", "Ions")]
)
def test_a_docstring_has_an_example_that_runs(name, example_files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(example_files, tmp_path / "here"))
    names = {"psmbench": psmbench, name: PUBLIC[name]}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed


def test_importing_the_package_loads_no_library():
    script = "import sys, psmbench; print([name for name in ('numpy', 'pandas', 'pydantic') if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


@pytest.mark.slow
def test_a_type_checker_knows_every_name(tmp_path):
    pytest.importorskip("mypy")
    lines = [f"reveal_type(psmbench.{name})" for name in psmbench.__all__]
    lines += [
        'reveal_type(psmbench.rescore_psms("a.pin"))',
        'psmbench.rescore_psms("a.pin", seed="1")',
        "psmbench.rescor",
    ]
    script = write(tmp_path / "script.py", "\n".join(["import psmbench", *lines]))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "--no-implicit-reexport", script]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    types = re.findall(r'Revealed type is "(.*)"', printed)
    assert len(types) == len(psmbench.__all__) + 1 and "Any" not in types and types[-1].endswith(".Rescored")
    assert re.findall(r"error: .*\[([a-z-]+)\]", printed) == ["arg-type", "attr-defined"]


def test_the_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_mgf(searched_run().spectra, tmp_path / "run.mgf")
    write_fasta(searched_run().proteome, tmp_path / "proteins.fasta")
    names = follow("api.md", ["python"]).names
    assert "per_residue" in names["learned"].details[0]["weights"] and names["proteins"].protocol == "cross-fitted"
    assert len(names["peptides"]) > 50 and len(names["groups"]) > 10


def test_links_between_pages_resolve():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("reports/*.md")]:
        for target in re.findall(r"\]\((?!http|#)([^)#\s]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"

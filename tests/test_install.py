import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.slow

CHECKOUT = Path(__file__).parents[1]
PIP = (sys.executable, "-m", "pip", "--disable-pip-version-check", "--quiet")
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation")


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A git repository of the working tree, as `.gitignore` would have it."""
    pytest.importorskip("hatchling", reason="building without the network needs hatchling")
    folder = tmp_path_factory.mktemp("source")
    for name in ("psmbench", "datasets", "benchmarks"):
        shutil.copytree(CHECKOUT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore", "LICENSE"):
        if (CHECKOUT / name).exists():
            shutil.copy(CHECKOUT / name, folder)
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    for arguments in (("init",), ("add", "."), (*identity, "commit", "-m", "Copy")):
        subprocess.run(["git", *arguments], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_runs_quick_outside_the_checkout(source, tmp_path, route):
    package = f"git+{source.as_uri()}"
    if route == "wheel":
        subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source], check=True)
        (package,) = tmp_path.glob("*.whl")
    site = tmp_path / "site"
    subprocess.run([*PIP, "install", *OFFLINE, "--no-compile", "--target", site, package], check=True)

    def output_of(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site), "PSMBENCH_DATA": ""}
        return subprocess.check_output([sys.executable, *arguments], cwd=tmp_path, env=environment, text=True)

    where = "from psmbench.support.files import shipped_folder; print(shipped_folder('datasets'))"
    assert output_of("-c", where).startswith(str(site))
    brief = () if route == "wheel" else ("--method", "best-feature", "--no-mlflow", "--no-report")
    output_of(site / "bin/psmbench", "run", "quick", "--seeds", "1", *brief)
    summary = pd.read_csv(tmp_path / "results/summary.tsv", sep="\t")
    assert (summary["status"] == "done").all() and (summary["ids_q01"] > 100).all()
    assert (tmp_path / "results/report.html").exists() == (tmp_path / "results/mlflow.db").exists() == (not brief)

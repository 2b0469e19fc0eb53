import compileall
import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

TESTS = Path(__file__).parent
LONGEST_FIRST = (
    "docs/test_pages.py",
    "rankers/test_adaptive.py",
    "testing/test_contract.py",
    "confidence/test_premises.py",
    "rankers/core/test_cross_fitting.py",
    "report/test_every_section.py",
    "datasets/test_searching.py",
    "test_install.py",
    "test_public_api.py",
    "harness/execution/test_reuse.py",
    "harness/execution/test_run.py",
    "harness/execution/test_selection.py",
    "harness/execution/test_executors.py",
    "harness/execution/test_entrapment_in_suites.py",
    "harness/tracking/test_tracking.py",
    "harness/tracking/test_history.py",
    "auto/test_wider.py",
    "auto/test_learning.py",
    "cli/test_auto_search.py",
    "cli/test_search_and_rescore.py",
    "workflows/test_denovo.py",
    "releases/test_stored_formats.py",
    "report/test_report.py",
    "report/test_layout.py",
    "search/test_engine.py",
)


def pytest_configure(config):
    gc.set_threshold(200_000, 20, 20)  # as the command does, and for the same reason
    # A file goes to one worker whole, so its fixtures are made once. As an option, this would turn the benchmarks off.
    if config.option.dist == "load":
        config.option.dist = "loadfile"
    if not hasattr(config, "workerinput"):
        # Where Python is told to write no bytecode, each of the tests' many processes would compile the package anew.
        compileall.compile_dir(TESTS.parent / "psmbench", quiet=2)


def pytest_collection_modifyitems(config, items):
    """So that no worker is left with a long file when the others have finished."""
    places = {TESTS / name: place for place, name in enumerate(LONGEST_FIRST)}
    if hasattr(config, "workerinput"):
        items.sort(key=lambda item: places.get(item.path, len(places)))


@pytest.fixture(scope="session", autouse=True)
def _private_environment(tmp_path_factory):
    """Keep tests out of the user's cache and MLflow server. Compiled kernels are reused between runs."""
    with pytest.MonkeyPatch.context() as patch:
        cache = tmp_path_factory.mktemp("cache")
        kernels = TESTS.parent / ".pytest_cache" / "jax"
        kernels.mkdir(parents=True, exist_ok=True)
        patch.setenv("PSMBENCH_CACHE", str(cache))
        patch.setenv("PSMBENCH_KERNEL_CACHE", os.environ.get("PSMBENCH_KERNEL_CACHE", str(kernels)))
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of real datasets."""
    folder = os.environ.get("PSMBENCH_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the real datasets: set PSMBENCH_DATA to their folder")
    return Path(folder).resolve()

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _private_environment(tmp_path_factory):
    """Keep tests out of the user's cache and MLflow server. Compiled kernels are reused between runs."""
    with pytest.MonkeyPatch.context() as patch:
        cache = tmp_path_factory.mktemp("cache")
        kernels = Path(__file__).parent.parent / ".pytest_cache" / "jax"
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

"""The contract between a study and the harness."""

import pandas as pd

from psmbench.datasets.dataset import Dataset
from psmbench.support.settings import Method


class Study(Method):
    """Runs on one dataset with one seed, and is cached like any other job."""

    def run(self, dataset: Dataset, seed: int) -> dict[str, pd.DataFrame]:
        """Tables by name (letters, digits, `_` and `-`), which `Results.table` gives back. May raise `Unavailable`."""
        raise NotImplementedError

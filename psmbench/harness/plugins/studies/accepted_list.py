"""A manifest's list of accepted peptides, as a job."""

import pandas as pd

from psmbench.datasets.accepted_lists import read_accepted
from psmbench.datasets.dataset import Dataset
from psmbench.harness.plugins.studies.base import Study
from psmbench.harness.results.records import LISTED
from psmbench.support.errors import Unavailable


class AcceptedPeptides(Study):
    """Another tool's list of accepted peptides, taken as it is. It has no decoys, so its error is not known."""

    list: str = ""  # its name under the manifest's `accepted`

    def run(self, dataset: Dataset, seed: int) -> dict[str, pd.DataFrame]:
        if self.list not in dataset.manifest.accepted:
            raise Unavailable(f"the dataset has no list of accepted peptides called '{self.list}'")
        return {LISTED: read_accepted(dataset, self.list)}

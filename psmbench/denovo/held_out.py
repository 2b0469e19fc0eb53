"""The share of all peptides that the shipped high-resolution model never trains on, so that any run can test it."""

import numpy as np
import pandas as pd

from psmbench.support.hashing import derive_seed, hash_rows
from psmbench.tables.psms import merge_isoleucine

_ONE_IN = 4


def is_held_out(sequences: pd.Series) -> np.ndarray:
    return hash_rows(merge_isoleucine(sequences), seed=derive_seed(0, "held out")) % np.uint64(_ONE_IN) == 0

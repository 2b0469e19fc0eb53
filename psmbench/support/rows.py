"""Putting what a method returns back in the order of the rows that it was given."""

from typing import Any

import numpy as np
import pandas as pd

from psmbench.support.errors import InputError


def in_row_order(values: Any, rows: pd.Index | int, source: str) -> np.ndarray:
    """An array is in that order already. A Series may have been sorted or grouped, so its index says which is whose.

    `rows` is the index of the table that the method saw, or its length if that index counts from 0.
    """
    index = pd.RangeIndex(rows) if isinstance(rows, int) else rows
    if not isinstance(values, pd.Series) or len(values) != len(index) or values.index.equals(index):
        return np.asarray(values)
    labels = values.index.get_level_values(-1)  # `groupby().apply()` puts the group before the row
    if not labels.is_unique or (places := labels.get_indexer(index)).min() < 0:
        raise InputError(
            f"{source} returned a Series whose index is not that of the rows it was given; keep their index, or "
            "return an array in their order"
        )
    return values.to_numpy()[places]

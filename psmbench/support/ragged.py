"""Rows of unequal length, stored end to end with offsets."""

import numpy as np


def offsets_of(counts: np.ndarray) -> np.ndarray:
    """Where each row starts, and where the last one ends."""
    offsets = np.zeros(len(counts) + 1, dtype=np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def concatenated_ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """`arange(start, start + count)` for each pair, end to end."""
    offsets = offsets_of(counts)
    return np.repeat(starts - offsets[:-1], counts) + np.arange(offsets[-1])


def row_of_each(counts: np.ndarray) -> np.ndarray:
    """The row that each element belongs to."""
    return np.repeat(np.arange(len(counts)), counts)


def run_starts(sorted_keys: np.ndarray) -> np.ndarray:
    """A mask of the first element of each run of equal keys."""
    first = np.ones(len(sorted_keys), dtype=bool)
    first[1:] = sorted_keys[1:] != sorted_keys[:-1]
    return first


def place_in_run(sorted_keys: np.ndarray) -> np.ndarray:
    """0, 1, 2, ... within each run of equal keys."""
    positions = np.arange(len(sorted_keys))
    return positions - np.maximum.accumulate(np.where(run_starts(sorted_keys), positions, 0))


def tallest_first(rows: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """The stable order by row, and then by falling height. Heights below 0 count as 0."""
    # Positive floats order as their bits do, and one integer sorts many times faster than two keys.
    bits = heights.astype(np.float32).view(np.int32).clip(min=0)
    return np.argsort((rows.astype(np.int64) << 31) - bits, kind="stable")

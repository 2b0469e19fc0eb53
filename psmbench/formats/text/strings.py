"""Arrow arrays of text: the means by which readers and writers avoid a Python loop over rows."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

TEXT = pa.large_string()


def as_text(values: Any) -> pa.Array:
    """Any column as one array of text."""
    array = values if isinstance(values, pa.Array | pa.ChunkedArray) else pa.array(values, from_pandas=True)
    array = array.cast(TEXT)
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def split_at(data: Any, offsets: np.ndarray) -> pa.Array:
    """The pieces of UTF-8 `data` between int64 `offsets`, without a copy."""
    return pa.Array.from_buffers(TEXT, len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(data)])


def end_to_end(texts: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The bytes of all the texts, and the offsets at which each starts: the inverse of `split_at`."""
    if not len(texts):
        return np.zeros(0, np.uint8), np.zeros(1, np.int64)
    _, offset_buffer, data = as_text(texts).buffers()
    offsets = np.frombuffer(offset_buffer, np.int64)[texts.offset : texts.offset + len(texts) + 1]
    return np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]], offsets - offsets[0]


def join(*parts: pa.Array | str, separator: str = "") -> pa.Array:
    """Columns and constants joined row by row."""
    texts = [pa.scalar(part, TEXT) if isinstance(part, str) else as_text(part) for part in (*parts, separator)]
    return pc.binary_join_element_wise(*texts, null_handling="replace")


def mask(flags: pa.Array) -> np.ndarray:
    return flags.fill_null(False).to_numpy(zero_copy_only=False)


def contains(texts: pa.Array, part: str) -> np.ndarray:
    """Which texts hold `part`. Usually none does, and one look at all their bytes shows that far sooner."""
    codes, wanted = end_to_end(texts)[0], part.encode()
    ends = codes[len(wanted) - 1 :] == wanted[-1]
    if not (ends & (codes[: len(ends)] == wanted[0])).any():
        return np.zeros(len(texts), dtype=bool)
    return mask(pc.match_substring(texts, part))


def matches(texts: pa.Array, pattern: str) -> np.ndarray:
    return mask(pc.match_substring_regex(texts, pattern))


def map_distinct(function: Callable[[str], Any], texts: pa.Array, kind: pa.DataType = TEXT) -> pa.Array:
    """`function` of each text, called once for each distinct one."""
    coded = texts.dictionary_encode()
    return pa.array([function(text) for text in coded.dictionary.to_pylist()], kind).take(coded.indices)


def replace_where(texts: pa.Array, rows: np.ndarray, change: Callable[[pa.Array], pa.Array]) -> pa.Array:
    """`texts` with `change` applied to the masked rows only."""
    return pc.replace_with_mask(texts, pa.array(rows), change(texts.filter(rows))) if rows.any() else texts


def parse_floats(texts: pa.Array, error_for: Callable[[int], Exception]) -> np.ndarray:
    """Texts as float64, with NaN for nulls. Raises `error_for(row)` of the first text that is no number."""
    try:
        return texts.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        low, high = 0, len(texts)
    while high - low > 1:
        middle = (low + high) // 2
        try:
            texts[low:middle].cast(pa.float64())
            low = middle
        except pa.ArrowInvalid:
            high = middle
    raise error_for(low)

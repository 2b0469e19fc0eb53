"""The three MS-Numpress encodings of an mzML array (Teleman et al. 2014)."""

import numpy as np

_DIGITS = 8  # half-bytes in a 32-bit integer


def _packed_integers(data: bytes) -> np.ndarray:
    """Each uint32 is a half-byte that counts its left-out leading digits, then its other digits, lowest first.

    The left-out digits are 0, or F where 8 was added to their count.
    """
    codes = np.frombuffer(data, np.uint8)
    halves = np.column_stack([codes >> 4, codes & 15]).ravel().astype(np.int64)
    written = np.where(halves <= _DIGITS, _DIGITS - halves, 2 * _DIGITS - halves)
    steps, starts, place, end = (written + 1).tolist(), [], 0, len(halves)
    while place < end - 1 or (place == end - 1 and halves[place]):  # a final 0 is padding
        starts.append(place)
        place += steps[place]
    if place > end:
        raise ValueError("its numpress data is damaged")
    heads, position = np.array(starts, dtype=np.int64)[:, None], np.arange(_DIGITS)
    left_out = np.where(halves[heads] > _DIGITS, 15, 0)
    digits = np.where(position < written[heads], halves.take(heads + 1 + position, mode="clip"), left_out)
    return (digits << 4 * position).sum(axis=1).astype(np.uint32)


def _scale(data: bytes, *, is_whole: bool) -> float:
    """What the values were multiplied by before they were rounded."""
    if not is_whole:
        raise ValueError("its numpress data is cut short")
    scale = float(np.frombuffer(data[:8], ">f8")[0])
    if len(data) > 8 and not 0 < scale < np.inf:
        raise ValueError("its numpress data is damaged")
    return scale


def decode_linear(data: bytes) -> np.ndarray:
    """Two values, and then how far each lies from the line through the two before it."""
    scale = _scale(data, is_whole=len(data) in (8, 12) or len(data) >= 16)
    first = np.frombuffer(data[8:16], "<u4").astype(np.int64)
    steps = np.cumsum(np.concatenate([np.diff(first), _packed_integers(data[16:]).view(np.int32)]))
    with np.errstate(over="ignore"):
        return np.cumsum(np.concatenate([first[:1], steps])) / scale


def decode_positive_integers(data: bytes) -> np.ndarray:
    return _packed_integers(data).astype(np.float64)


def decode_short_logged(data: bytes) -> np.ndarray:
    """16 bits of log(1 + x) each."""
    scale = _scale(data, is_whole=len(data) >= 8 and len(data) % 2 == 0)
    with np.errstate(over="ignore"):
        return np.exp(np.frombuffer(data[8:], "<u2") / scale) - 1

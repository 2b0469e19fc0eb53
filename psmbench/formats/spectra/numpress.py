"""MS-Numpress arrays. The pynumpress decoders abort the process on damaged data, so it is checked here first."""

import numpy as np


def _check_half_bytes(data: bytes) -> None:
    """Each integer is a half-byte that counts its left-out digits, then its other digits. The last must be whole."""
    codes = np.frombuffer(data, np.uint8)
    halves = np.column_stack([codes >> 4, codes & 15]).ravel()
    steps = np.where(halves <= 8, 9 - halves, 17 - halves).tolist()
    place, end = 0, len(steps)
    while place < end - 1 or (place == end - 1 and halves[place]):  # a final 0 is padding
        place += steps[place]
    if place > end:
        raise ValueError("its numpress data is damaged")


def _decode(name: str, data: bytes, *, is_whole: bool) -> np.ndarray:
    import pynumpress

    if not is_whole:
        raise ValueError("its numpress data is cut short")
    return np.asarray(getattr(pynumpress, name)(np.frombuffer(data, np.uint8).copy()))


def decode_linear(data: bytes) -> np.ndarray:
    if len(data) in (8, 12):  # no value or one value, which pynumpress does not decode
        return np.frombuffer(data[8:], "<u4") / np.frombuffer(data[:8], ">f8")
    _check_half_bytes(data[16:])
    return _decode("decode_linear", data, is_whole=len(data) >= 16)


def decode_positive_integers(data: bytes) -> np.ndarray:
    _check_half_bytes(data)
    return _decode("decode_pic", data, is_whole=True)


def decode_short_logged(data: bytes) -> np.ndarray:
    return _decode("decode_slof", data, is_whole=len(data) >= 8 and len(data) % 2 == 0)

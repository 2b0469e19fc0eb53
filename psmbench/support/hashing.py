"""Hashes that are the same in every process and on every machine, for seeds, folds, ties and cache keys."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def digest(*parts: Any) -> str:
    """The SHA-256, in hex, of JSON-like values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


def file_digest(path: Path) -> str:
    """The SHA-256, in hex, of a file's bytes."""
    with path.open("rb") as handle:
        return hashlib.file_digest(handle, "sha256").hexdigest()


def derive_seed(*parts: Any) -> int:
    """An independent 31-bit seed for one purpose, such as `derive_seed(seed, "folds")`."""
    return int(digest(*parts)[:8], 16) >> 1


def mix(values: np.ndarray) -> np.ndarray:
    """Scramble uint64 values with the SplitMix64 finaliser."""
    values = values + np.uint64(0x9E3779B97F4A7C15)
    values ^= values >> np.uint64(30)
    values *= np.uint64(0xBF58476D1CE4E5B9)
    values ^= values >> np.uint64(27)
    values *= np.uint64(0x94D049BB133111EB)
    values ^= values >> np.uint64(31)
    return values


def hash_rows(*columns: ArrayLike, seed: int = 0) -> np.ndarray:
    """One uint64 per row, from its values in `columns` (numbers or text) and nothing else."""
    hashes = np.array([derive_seed(seed, "rows")], dtype=np.uint64)
    for column in columns:
        hashes = mix(hashes ^ _as_words(column))
    return hashes


def _as_words(column: ArrayLike) -> np.ndarray:
    kind = getattr(getattr(column, "dtype", None), "kind", "O")
    if kind in "iub":
        return np.asarray(column).astype(np.uint64)
    if kind == "f":
        return (np.asarray(column, dtype=np.float64) + 0.0).view(np.uint64)  # + 0.0 turns -0.0 into 0.0

    import pandas as pd

    codes, distinct = pd.factorize(pd.Series(column), use_na_sentinel=False)
    return pd.util.hash_array(np.asarray(distinct, dtype=object), categorize=False)[codes]

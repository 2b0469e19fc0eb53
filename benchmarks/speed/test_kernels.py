"""The kernels alone, on one thread: 32 ions a peptide, and 2,048 bins unless said otherwise."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from psmbench.search.xcorr import kernels
from psmbench.search.xcorr.kernels import LONG_CHUNK, SHORT_CHUNK
from psmbench.search.xcorr.scoring import LANES

SERIES, BONDS = (("b", 1), ("y", 1)), np.int32(16)
random = np.random.default_rng(0)


@pytest.fixture(autouse=True)
def _float64():
    with jax.enable_x64():
        yield


def bins_of(peptides, bins):
    return jnp.asarray(random.integers(1, bins, (len(SERIES), BONDS, peptides), dtype=np.uint16))


@pytest.mark.parametrize("with_top", [False, True])
def test_block(per_pair, with_top):
    tables = (jnp.asarray(random.integers(-9999, 9999, (2048, LANES)).astype(np.float32)),) * len(SERIES)
    bins, windows = bins_of(LONG_CHUNK, 2048), np.repeat(np.int32([0, LONG_CHUNK]), LANES).reshape(2, 1, LANES)

    def score():
        scores = kernels.score_block(tables, bins, BONDS)
        jax.block_until_ready(kernels.best_in_block(scores, windows, 6) if with_top else scores)

    per_pair("blocks" + ", with the top 6 and the score moments" * with_top, score, LONG_CHUNK * LANES)


def test_pairs(per_pair):
    tables = (jnp.asarray(random.normal(size=1 << 19).astype(np.float32)),) * len(SERIES)
    bins, origins = bins_of(SHORT_CHUNK, 65_000), np.sort(random.integers(0, 8, SHORT_CHUNK, dtype=np.int32)) * 65_000
    name = "pairs, 65,000 bins"
    per_pair(name, lambda: kernels.score_pairs(tables, bins, BONDS, origins).block_until_ready(), SHORT_CHUNK)


def test_ion_bins(per_pair):
    peptides = random.integers(1, 21, (LONG_CHUNK, BONDS + 1), dtype=np.uint8), np.full(LONG_CHUNK, BONDS + 1, np.uint8)
    given = (
        peptides,
        random.uniform(57, 186, 256),
        np.array([1.0, 0.6, 18.0]),
        np.int32([[0], [2048]]).repeat(LONG_CHUNK, axis=1),
    )

    def find():
        jax.block_until_ready(kernels.ion_bins(*given, SERIES, np.dtype(np.uint16)))

    per_pair("a peptide's bins, shared by up to 512 spectra", find, LONG_CHUNK)

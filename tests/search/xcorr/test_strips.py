from functools import partial

import jax
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from psmbench.search.xcorr import strips
from psmbench.search.xcorr.binning import REGION_HEIGHT, BinnedPeaks
from psmbench.search.xcorr.ion_terms import spectrum_values
from psmbench.search.xcorr.kernels import STEPS_PER_HEIGHT
from psmbench.support.ragged import offsets_of

BINS, MARGIN = 500, 100
STENCILS = ((0, 1.0), (-1, 0.5), (1, 0.5)), ((0, 1.0), (-18, 0.2))
some_spectra = st.lists(
    st.dictionaries(st.integers(0, BINS - 1), st.integers(0, REGION_HEIGHT), max_size=40), min_size=1, max_size=4
)


@jax.jit
def value_at(steps, function, cells):
    return steps.value(function, steps.step_of(cells))


def binned(spectra):
    counts = np.array([len(peaks) for peaks in spectra])
    bins, heights = np.array([pair for peaks in spectra for pair in sorted(peaks.items())], np.int32).reshape(-1, 2).T
    ends = np.full(len(spectra), BINS, dtype=np.int32)
    return BinnedPeaks(offsets_of(counts)[:-1], counts, bins, heights, heights, ends, ends + 152)


def dense(peaks):
    """The spectrum less its background, from bin -MARGIN on."""
    heights = np.zeros(BINS + 2 * MARGIN)
    heights[np.array(list(peaks), dtype=int) + MARGIN] = list(peaks.values())
    return (heights - (np.convolve(heights, np.ones(151), "same") - heights) / 150) * 50 / REGION_HEIGHT


@given(some_spectra)
def test_a_strip_holds_what_the_dense_spectra_do(spectra):
    offsets, bins = (0, -1, 1, -28), np.arange(BINS)
    query = np.repeat(np.arange(len(spectra)), BINS)
    found = spectrum_values(binned(spectra), query, np.tile(bins, len(spectra)), offsets)
    expected = np.hstack([dense(peaks)[MARGIN + bins + np.array(offsets)[:, None]] for peaks in spectra])
    np.testing.assert_allclose(found, expected, atol=1e-4)


@given(some_spectra)
def test_a_folded_strip_scores_every_bin_as_the_dense_spectra_do(spectra):
    with jax.enable_x64():
        strip = strips.Strip.of(binned(spectra), np.arange(len(spectra)))
        look_up = partial(value_at, strip.folded(STENCILS))
        for peaks, origin in zip(spectra, strip.places[0], strict=True):
            bins = np.arange(BINS, dtype=np.int32)
            for function, stencil in enumerate(STENCILS):
                expected = sum(weight * dense(peaks)[MARGIN + bins + offset] for offset, weight in stencil)
                np.testing.assert_allclose(look_up(function, origin + bins), expected * STEPS_PER_HEIGHT, atol=0.6)
                assert not np.asarray(look_up(function, 0 * bins)).any()


def test_spectra_are_split_where_a_strip_is_full_and_a_huge_one_gets_its_own(monkeypatch):
    monkeypatch.setattr(strips, "_PEAKS", 5)
    peaks = binned([dict.fromkeys(range(count), 1) for count in (2, 3, 1, 9, 0, 5)])
    assert [run.tolist() for run in strips.in_strips(peaks, np.arange(6))] == [[0, 1], [2], [3], [4, 5]]

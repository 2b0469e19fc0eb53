import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from psmbench.formats.spectra.numpress import decode_linear, decode_positive_integers, decode_short_logged


@pytest.mark.parametrize(
    ("decode", "data", "values"),
    [  # as pynumpress encodes them
        (decode_linear, "40f86a0000000000d0599900a88e3101247b823a08596314ec6f22", [100.5, 200.25, 333.125, 334, 701.5]),
        (decode_positive_integers, "7558e38611307111", [5, 1000, 0, 17, 70000]),
        (decode_short_logged, "40b6a800000000009828879c00007c41c2fc", [5, 1000, 0, 17, 70000]),
    ],
)
def test_the_reference_encoders_output_is_decoded(decode, data, values):
    np.testing.assert_allclose(decode(bytes.fromhex(data)), values, rtol=1e-4)


@given(st.lists(st.floats(0, 4000), min_size=2, max_size=300), st.booleans())
def test_every_decoder_agrees_with_the_reference(values, is_sorted):
    theirs = pytest.importorskip("pynumpress", reason="needs pynumpress, which the dev extra compiles")
    values = np.array(sorted(values) if is_sorted else values)
    linear, logged = theirs.encode_linear(values, 1e5), theirs.encode_slof(values, 7000.0)
    counts = theirs.encode_pic(values * 500_000)
    np.testing.assert_array_equal(decode_linear(linear.tobytes()), theirs.decode_linear(linear))
    np.testing.assert_array_equal(decode_positive_integers(counts.tobytes()), theirs.decode_pic(counts))
    np.testing.assert_allclose(decode_short_logged(logged.tobytes()), theirs.decode_slof(logged), rtol=1e-12)

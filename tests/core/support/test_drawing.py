import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ocogym.support.drawing import TAIL, normals, uniforms
from ocogym.support.seeds import Stream


def test_a_million_normals_are_numpys_in_both_tails():
    drawn = normals(Stream.open(0).noise, 1000, 1000)
    np.testing.assert_array_max_ulp(drawn, Stream.open(0).noise.standard_normal((1000, 1000)), 1)
    assert drawn.min() < -TAIL and drawn.max() > TAIL


@given(st.integers(0, 2**62), st.integers(0, 20), st.integers(0, 20))
def test_the_generator_goes_on_as_if_numpy_had_drawn(seed, rows, columns):
    ours, theirs = (Stream.open(seed).series for _ in range(2))
    assert ours.integers(99, dtype=np.int32) == theirs.integers(99, dtype=np.int32)  # half a word
    np.testing.assert_array_equal(uniforms(ours, rows, columns), theirs.random((rows, columns)))
    expected = theirs.standard_normal((rows, columns))
    np.testing.assert_array_max_ulp(normals(ours, rows, columns), expected, 1)
    assert ours.integers(99, size=4).tolist() == theirs.integers(99, size=4).tolist()

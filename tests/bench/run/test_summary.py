import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ocogym.bench.run.summary import running


def test_by_hand():
    means, totals = running(np.array([3.0, 1, -1]), np.array([[1.0, -1], [-3, 2], [2, 1]]))
    np.testing.assert_allclose(means["tadr"], [3, 2, 1])
    np.testing.assert_allclose(means["taccv"], [1 / 2, 3 / 4, 6 / 6])
    np.testing.assert_allclose(means["taql"], [1 / 2, 2 / 4, 5 / 6])
    assert totals.tolist() == [[3, 3], [0, 2], [2, 3]]


@given(arrays(float, (12, 2), elements=st.floats(-5, 5)))
def test_a_queue_is_the_rise_of_the_sum_above_its_low_point(constraints):
    sums = np.cumsum(constraints, axis=0)
    queues = sums - np.minimum(np.minimum.accumulate(sums, axis=0), 0.0)
    taql = running(np.zeros(12), constraints)[0]["taql"]
    np.testing.assert_allclose(taql, queues.mean(axis=1) / np.arange(1, 13), atol=1e-12)


def test_a_constraint_without_a_value_is_not_taken_as_kept():
    means, totals = running(np.zeros(3), np.array([[1.0], [np.nan], [-9.0]]))
    assert np.isnan([means["taccv"][-1], means["taql"][-1], *totals.ravel()]).all()

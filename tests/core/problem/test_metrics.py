import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ocogym import hcfit
from ocogym.problem import metrics


def test_by_hand():
    constraints = np.array([[1.0, -1], [-3, 2], [2, 1]])
    running = metrics.running(np.array([3.0, 1, -1]), constraints)
    np.testing.assert_allclose(running["tadr"], [3, 2, 1])
    np.testing.assert_allclose(running["taccv"], [1 / 2, 3 / 4, 6 / 6])
    np.testing.assert_allclose(running["taql"], [1 / 2, 2 / 4, 5 / 6])
    assert hcfit(constraints).tolist() == [3, 3]
    assert hcfit(constraints, lambda g: g).tolist() == [0, 2]
    assert hcfit(constraints, lambda g: np.maximum(g, 0) ** 2).tolist() == [5, 5]


@given(arrays(float, (12, 2), elements=st.floats(-5, 5)))
def test_queues_follow_their_recursion(constraints):
    queue = np.zeros(2)
    for values, computed in zip(constraints, metrics.queues(constraints), strict=True):
        queue = np.maximum(queue + values, 0)
        np.testing.assert_allclose(computed, queue, atol=1e-12)

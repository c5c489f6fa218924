import numpy as np

from ocogym import hcfit


def test_by_hand():
    constraints = np.array([[1.0, -1], [-3, 2], [2, 1]])
    assert hcfit(constraints).tolist() == [3, 3]
    assert hcfit(constraints, lambda g: g).tolist() == [0, 2]
    assert hcfit(constraints, lambda g: np.maximum(g, 0) ** 2).tolist() == [5, 5]

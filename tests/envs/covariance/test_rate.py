"""The kernel for the rate, against NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ocogym.envs.covariance.model import rates
from ocogym.support.errors import UserError

SIZES = st.integers(1, 8)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(SIZES, SIZES, SIZES, st.sampled_from([(4, 4), (1, 4), (4, 1)]), st.floats(0.1, 30))
def test_the_rate_and_its_gradient_are_numpys(receivers, antennas, rank, rows, gain):
    generator = np.random.default_rng(0)
    channels = gain * generator.standard_normal((rows[0], receivers, antennas))
    roots = generator.standard_normal((rows[1], antennas, rank))
    covariances = roots @ roots.mT / (roots**2).sum(axis=(1, 2), keepdims=True)
    received = np.eye(receivers) + channels @ covariances @ channels.mT
    expected = channels.mT @ np.linalg.inv(received) @ channels
    values, gradients = rates(channels, covariances)
    assert values == pytest.approx(np.linalg.slogdet(received)[1], abs=1e-10)
    assert gradients == pytest.approx(expected, abs=1e-9 * np.abs(expected).max())


def test_batches_that_do_not_fit_are_refused():
    with pytest.raises(UserError, match="2 decisions do not fit 3 slots"):
        rates(np.ones((3, 2, 2)), np.ones((2, 2, 2)))

"""Forecasts of some series, learnt from their own past.

Each series is followed by a bank of smoothers.
Where several entries form a group, such as one cost for each generator, each smoother is tried
three ways: on the entry alone, on the group's mean, and on that mean plus the entry's own long-run
offset. Two more experts forecast the mean as a cycle. The forecast averages all these experts,
weighted by the likelihood of their recent errors at the same lead.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ocogym.agents.forecasting.smoothers import SMOOTHERS, Cycles, Smoothers
from ocogym.support.arrays import Array

EXPERTS = 3 * len(SMOOTHERS) + 2
MEMORY = 300  # slots over which an expert's errors are remembered
CONFIDENCE = 0.25  # half of a Gaussian likelihood's, since errors are not independent
LEAST_LOG_WEIGHT = -50.0  # below the best expert's: as good as none, and exp is slow further down
TRUST = 10.0  # the most, in log-likelihood, that other entries can say against an entry's expert


class Belief(NamedTuple):
    """Shapes: (batch, experts, entries), and (batch, entries) for a forecast.

    `experts` and `forecasts` have a further axis after the batch, for each slot that is still open.
    """

    smoothers: Smoothers
    experts: Array
    errors: Array
    forecasts: Array
    cycles: Cycles

    @property
    def forecast(self) -> Array:
        """The newest."""
        return self.forecasts[:, -1]

    @property
    def due(self) -> Array:
        """The forecast of the slot that will be seen next."""
        return self.forecasts[:, 0]


def queued(queue: Array, newest: Array) -> Array:
    """A `queue` along the second axis, without its oldest entry and with the `newest`."""
    return np.concatenate([queue[:, 1:], newest[:, None]], axis=1)


class Forecaster:
    """Follows entries that lie side by side in groups of these `sizes`, so many slots `ahead`."""

    def __init__(self, sizes: Sequence[int], ahead: int = 1) -> None:
        self._sizes = np.array([size for size in sizes if size], int)
        self._firsts = np.cumsum(self._sizes) - self._sizes
        self.ahead = ahead

    def init(self, batch: int) -> Belief:
        """Before the first slot of a `batch` of episodes."""
        entries = self._sizes.sum()
        return Belief(
            smoothers=Smoothers.first(batch, entries),
            experts=np.zeros((batch, self.ahead, EXPERTS, entries)),
            errors=np.zeros((batch, EXPERTS, entries)),
            forecasts=np.zeros((batch, self.ahead, entries)),
            cycles=Cycles.first(batch, len(self._sizes)),
        )

    def update(self, belief: Belief, seen: Array, slot: Array) -> Belief:
        """Take in what was `seen` in slot number `slot`, a column, and forecast."""
        seen = seen[:, None]
        slot = slot[:, None]
        rate = (slot > self.ahead) / np.clip(slot - self.ahead, 1, MEMORY)
        errors = belief.errors + rate * ((seen - belief.experts[:, 0]) ** 2 - belief.errors)

        smoothers = belief.smoothers.after(seen, slot)
        cycles = belief.cycles.after(self._mean(seen[:, 0]), slot)
        experts = self._experts(smoothers.forecast(self.ahead), cycles.forecast(slot, self.ahead))

        # The errors of forecasts that overlap say less than as many independent ones.
        weights = self._weights(errors, seen, np.minimum(slot, MEMORY) / self.ahead)
        forecast = (weights * experts).sum(axis=1) / weights.sum(axis=1)
        return Belief(
            smoothers=smoothers,
            experts=queued(belief.experts, experts),
            errors=errors,
            forecasts=queued(
                belief.forecasts, np.where(slot[:, 0] > self.ahead, forecast, seen[:, 0])
            ),
            cycles=cycles,
        )

    def _experts(self, smoothed: Array, cyclic: Array) -> Array:
        pooled = self._spread(np.concatenate([self._mean(smoothed), cyclic[:, None]], axis=1))
        offsets = smoothed[:, :1] - pooled[:, :1]  # the first smoother is the plain mean
        return np.concatenate([smoothed, pooled, pooled + offsets], axis=1)

    def _weights(self, errors: Array, seen: Array, samples: Array) -> Array:
        # Each entry's errors count relative to its best expert's, so that units do not matter.
        tiny = 1e-24 * seen**2 + 1e-200
        own = np.log((errors + tiny) / (errors.min(axis=1, keepdims=True) + tiny))
        own *= CONFIDENCE * samples
        shared = self._sizes * self._mean(np.minimum(own, TRUST))
        shared = np.minimum(shared - shared.min(axis=1, keepdims=True), TRUST)
        evidence = self._spread(shared * (self._sizes > 1)) + own
        lead = evidence.min(axis=1, keepdims=True) - evidence
        return np.asarray(np.exp(np.maximum(lead, LEAST_LOG_WEIGHT)))

    def _mean(self, values: Array) -> Array:
        return np.asarray(np.add.reduceat(values, self._firsts, axis=-1) / self._sizes)

    def _spread(self, means: Array) -> Array:
        return np.repeat(means, self._sizes, axis=-1)

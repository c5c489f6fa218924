"""Forecasts of a slot's parameters, learnt from those of the slots before.

Each parameter is followed by a bank of smoothers, from a plain mean to damped trends. Where it has
several entries, such as one cost per generator, each smoother is tried three ways: on the entry
alone, on the mean of all entries, and on that mean plus the entry's own long-run offset. Two
more experts forecast the mean as a cycle. The
forecast averages these experts, weighted by the likelihood of their recent errors.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ocogym.agents.model_based.cycles import Cycles
from ocogym.support.arrays import Array

# Per smoother: the gain on the level, the share of it on the trend, and the trend's persistence.
SMOOTHERS = np.array(
    [(gain, 0.0, 0.0) for gain in (0.0, 0.02, 0.05, 0.12, 0.3, 0.6, 1.0)]
    + [(gain, gain / 2, 0.95) for gain in (0.08, 0.15, 0.3, 0.6)]
    + [(1.0, 0.3, 0.85), (1.0, 0.7, 0.7), (1.0, 1.0, 1.0)]
).T[:, :, None]
MEMORY = 300  # slots over which an expert's errors are remembered
TRUST = 10.0  # the most, in log-likelihood, that other entries can say against an entry's expert


class Belief(NamedTuple):
    """Shapes: (batch, smoothers or experts, entries), and (batch, entries) for the forecast."""

    levels: Array
    trends: Array
    experts: Array
    errors: Array
    forecast: Array
    cycles: Cycles


class Forecaster:
    def __init__(self, sizes: Sequence[int]) -> None:
        self._sizes = np.array([size for size in sizes if size])
        self._firsts = np.cumsum(self._sizes) - self._sizes

    def init(self, batch: int) -> Belief:
        width, smoothers = self._sizes.sum(), SMOOTHERS.shape[1]
        few, many = np.zeros((batch, smoothers, width)), np.zeros((batch, 3 * smoothers + 2, width))
        return Belief(
            few, few, many, many, np.zeros((batch, width)), Cycles.first(batch, len(self._sizes))
        )

    def update(self, belief: Belief, seen: Array, slot: Array) -> Belief:
        """Take in slot number `slot`, a column, and forecast the next."""
        seen, slot = seen[:, None], slot[:, None]
        gain, trend_gain, persistence = SMOOTHERS
        rate = (slot > 1) / np.clip(slot - 1, 1, MEMORY)
        errors = belief.errors + rate * ((seen - belief.experts) ** 2 - belief.errors)

        correction = np.maximum(gain, 1 / slot) * (seen - belief.levels)
        trends = persistence * (belief.trends + (slot > 1) * trend_gain * correction)
        levels = belief.levels + correction + trends
        cycles, cyclic = belief.cycles.after(self._mean(seen[:, 0]), slot)
        pooled = self._spread(np.concatenate([self._mean(levels), cyclic[:, None]], axis=1))
        experts = np.concatenate([levels, pooled, pooled + (levels[:, :1] - pooled[:, :1])], axis=1)

        # Each entry's errors count relative to its best expert's, so that units do not matter.
        tiny = 1e-24 * seen**2 + 1e-200
        own = np.log((errors + tiny) / (errors.min(axis=1, keepdims=True) + tiny))
        own *= 0.25 * np.minimum(slot, MEMORY)
        shared = self._sizes * self._mean(np.minimum(own, TRUST))
        shared = np.minimum(shared - shared.min(axis=1, keepdims=True), TRUST)
        evidence = self._spread(shared * (self._sizes > 1)) + own
        weights = np.exp(np.maximum(evidence.min(axis=1, keepdims=True) - evidence, -50.0))
        forecast = (weights * experts).sum(axis=1) / weights.sum(axis=1)
        return Belief(
            levels, trends, experts, errors, np.where(slot[:, 0] > 1, forecast, seen[:, 0]), cycles
        )

    def _mean(self, values: Array) -> Array:
        return np.asarray(np.add.reduceat(values, self._firsts, axis=-1) / self._sizes)

    def _spread(self, means: Array) -> Array:
        return np.repeat(means, self._sizes, axis=-1)

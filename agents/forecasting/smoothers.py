"""The simple forecasts that a `Forecaster` chooses among.

`Smoothers` range from a plain mean to damped trends:

    level <- level + gain (seen - level),    trend <- persistence (trend + share correction)

`Cycles` regress a series on a sinusoid, at each of many periods.
"""

from typing import NamedTuple

import numpy as np

from ocogym.support.arrays import Array

# A row for each smoother: its gain, the share of a correction that goes to the trend, and how much
# of the trend persists.
SMOOTHERS = np.array(
    [(gain, 0.0, 0.0) for gain in (0.0, 0.02, 0.05, 0.12, 0.3, 0.6, 1.0)]
    + [(gain, gain / 2, 0.95) for gain in (0.08, 0.15, 0.3, 0.6)]
    + [(1.0, 0.3, 0.85), (1.0, 0.7, 0.7), (1.0, 1.0, 1.0)]
)
GAINS, TREND_SHARES, PERSISTENCE = SMOOTHERS.T[:, :, None]
FREQUENCIES = np.linspace(0.006, 0.3, 120)  # radians a slot: periods of 21 to 1,000 slots
MEMORY = 1000  # slots


class Smoothers(NamedTuple):
    """Each one's forecast of the next slot, and its trend, shape (batch, smoothers, entries)."""

    levels: Array
    trends: Array

    @classmethod
    def first(cls, batch: int, entries: int) -> "Smoothers":
        """Before anything is known of so many `entries`, in a `batch` of episodes."""
        nothing = np.zeros((batch, len(SMOOTHERS), entries))
        return cls(levels=nothing, trends=nothing)

    def after(self, seen: Array, slot: Array) -> "Smoothers":
        """With what was `seen`, (batch, 1, entries), in slot number `slot`, (batch, 1, 1)."""
        correction = np.maximum(GAINS, 1 / slot) * (seen - self.levels)
        trends = PERSISTENCE * (self.trends + (slot > 1) * TREND_SHARES * correction)
        return Smoothers(levels=self.levels + correction + trends, trends=trends)

    def forecast(self, ahead: int) -> Array:
        """Each one's, so many slots `ahead`."""
        further = (PERSISTENCE ** np.arange(1, ahead)).sum(axis=1, keepdims=True)
        return np.asarray(self.levels + further * self.trends)


class Cycles(NamedTuple):
    """Running moments of each series y and of each wave u = exp(i frequency t).

    The shapes are (batch, series or 1, frequencies or 1).
    """

    mean: Array
    variance: Array
    wave_mean: Array
    wave_square: Array  # the mean of (u - wave_mean)^2, which is complex
    covariance: Array

    @classmethod
    def first(cls, batch: int, series: int) -> "Cycles":
        """Before anything is known of `series` series in each of a `batch` of episodes."""
        plain = np.zeros((batch, series, 1))
        waves = np.zeros((batch, 1, len(FREQUENCIES)), complex)
        return cls(plain, plain, waves, waves, plain * waves)

    def after(self, seen: Array, slot: Array) -> "Cycles":
        """The moments once the values `seen` in slot number `slot`, (batch, 1, 1), are known."""
        rate = 1 / np.minimum(slot, MEMORY)
        change = seen[..., None] - self.mean
        wave_change = np.exp(1j * FREQUENCIES * slot) - self.wave_mean
        return Cycles(
            mean=self.mean + rate * change,
            variance=(1 - rate) * (self.variance + rate * change**2),
            wave_mean=self.wave_mean + rate * wave_change,
            wave_square=(1 - rate) * (self.wave_square + rate * wave_change**2),
            covariance=(1 - rate) * (self.covariance + rate * change * wave_change),
        )

    def forecast(self, slot: Array, ahead: int = 1) -> Array:
        """Each series `ahead` slots after `slot`: the periods' forecasts, by their likelihood."""
        count = np.minimum(slot, MEMORY)
        # The normal equations in complex form, with a ridge worth two slots.
        spread = 1 - np.abs(self.wave_mean) ** 2 + 2 * (1 / count)
        inverse = 2 / (spread**2 - np.abs(self.wave_square) ** 2)
        amplitude = inverse * (spread * self.covariance - self.wave_square * self.covariance.conj())
        unexplained = 1 - (amplitude * self.covariance.conj()).real / (self.variance + 1e-300)
        evidence = -0.5 * count * np.log(np.maximum(unexplained, 1e-12)) + 0.5 * np.log(inverse)
        weights = np.exp(evidence - evidence.max(axis=2, keepdims=True))
        wave = np.exp(1j * FREQUENCIES * (slot + ahead))
        swings = (amplitude * (wave - self.wave_mean).conj()).real
        return np.asarray(self.mean[..., 0] + (weights * swings).sum(axis=2) / weights.sum(axis=2))

"""Forecasts by a cycle of unknown period: a regression on a sinusoid, at each of many periods."""

from typing import NamedTuple

import numpy as np

from ocogym.support.arrays import Array

FREQUENCIES = np.linspace(0.006, 0.3, 120)  # radians a slot: periods of 21 to 1,000 slots
MEMORY = 1000  # slots


class Cycles(NamedTuple):
    """Running means and covariances of the series y and of the wave u = exp(i frequency t)."""

    y: Array
    yy: Array
    u: Array
    uu: Array
    yu: Array

    @classmethod
    def first(cls, batch: int, series: int) -> "Cycles":
        plain, waves = np.zeros((batch, series, 1)), np.zeros((batch, 1, len(FREQUENCIES)), complex)
        return cls(plain, plain, waves, waves, plain * waves)

    def after(self, seen: Array, slot: Array) -> tuple["Cycles", Array]:
        """Take in slot number `slot`, (batch, 1, 1). Also returns the forecast of the next."""
        count, wave = np.minimum(slot, MEMORY), np.exp(1j * FREQUENCIES * slot)
        rate, dy, du = 1 / count, seen[..., None] - self.y, wave - self.u
        y, yy = self.y + rate * dy, (1 - rate) * (self.yy + rate * dy**2)
        u, uu = self.u + rate * du, (1 - rate) * (self.uu + rate * du**2)
        yu = (1 - rate) * (self.yu + rate * dy * du)
        # The normal equations in complex form, with a ridge worth two slots.
        spread = 1 - np.abs(u) ** 2 + 2 * rate
        inverse = 2 / (spread**2 - np.abs(uu) ** 2)
        amplitude = inverse * (spread * yu - uu * yu.conj())
        unexplained = 1 - (amplitude * yu.conj()).real / (yy + 1e-300)
        evidence = -0.5 * count * np.log(np.maximum(unexplained, 1e-12)) + 0.5 * np.log(inverse)
        weights = np.exp(evidence - evidence.max(axis=2, keepdims=True))
        swings = (amplitude * (wave * np.exp(1j * FREQUENCIES) - u).conj()).real
        return Cycles(y, yy, u, uu, yu), y[..., 0] + (weights * swings).sum(axis=2) / weights.sum(
            axis=2
        )

"""How far the constraints have strayed from their forecasts, as thresholds for a hinge.

One constraint has few samples, so all share one shape, each at its own scale. The scales are drawn
together as far as chance can explain their differences. The shape is a fading histogram.
"""

from typing import NamedTuple

import numpy as np

from ocogym.problem.model import Penalty
from ocogym.support.arrays import Array

MEMORY = 500  # slots
EDGES = np.sinh(np.linspace(-3.5, 3.5, 257))  # in deviations
# A heavy weight keeps the decision in the lowest tail, so the pieces are finest there.
LEVELS = np.array([0.0, 0.004, 0.015, 0.04, 0.1, 0.2, 0.35, 0.55, 0.8, 1.0])


class Surprises(NamedTuple):
    variances: Array
    scales: Array
    counts: Array

    @classmethod
    def first(cls, batch: int, constraints: int) -> "Surprises":
        nothing = np.zeros((batch, constraints))
        return cls(nothing, nothing, np.zeros((batch, len(EDGES) - 1)))

    def after(self, newest: Array, slot: Array, size: float) -> "Surprises":
        """`newest` is forecast minus actual g in slot number `slot`; g is typically of `size`."""
        known = np.clip(slot - 1, 1, MEMORY)
        variances = self.variances + (slot > 1) * (newest**2 - self.variances) / known
        random = variances > 1e-18 * size**2
        members = np.maximum(random.sum(axis=1, keepdims=True), 1)
        logs = np.log(np.where(random, variances, 1.0))
        common = logs.sum(axis=1, keepdims=True) / members
        scatter = (random * (logs - common) ** 2).sum(axis=1, keepdims=True) / members
        own_share = 1 - 1 / np.maximum(scatter * known / 4, 1.0)
        pooled = (random * variances).sum(axis=1, keepdims=True) / members
        scales = np.sqrt(pooled ** (1 - own_share) * np.exp(own_share * logs))

        batch, bins = self.counts.shape
        places = np.searchsorted(EDGES[1:-1], newest / np.where(random, scales, 1.0))
        places += bins * np.arange(batch)[:, None]
        fresh = np.bincount(places.ravel(), random.ravel(), batch * bins).reshape(batch, bins)
        # The first forecasts are poor, so their errors fade sooner.
        return Surprises(variances, scales * random, self.counts * (1 - 2 / (known + 1)) + fresh)

    def penalty(self, weight: float) -> Penalty:
        totals = np.cumsum(self.counts, axis=1)
        # The extremes of a sample are erratic, so the ends are extrapolated from inside.
        inside = np.concatenate([LEVELS[1:2] / 2, LEVELS[1:-1], (1 + LEVELS[-2:-1]) / 2])
        wanted = inside * totals[:, -1:]
        bins = (totals[:, None, :-1] < wanted[..., None]).sum(axis=2)
        rows = np.arange(len(bins))[:, None]
        share = (totals[rows, bins] - wanted) / np.maximum(self.counts[rows, bins], 1e-300)
        shape = EDGES[bins + 1] - share * np.diff(EDGES)[bins]
        shape[:, [0, -1]] += shape[:, [0, -1]] - shape[:, [1, -2]]
        thresholds = shape[:, :, None] * self.scales[:, None]
        return Penalty(np.full(self.scales.shape, weight), True, thresholds, LEVELS)

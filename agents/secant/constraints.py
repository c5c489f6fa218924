"""A model of the constraints, from their values and Jacobians at the agent's own decisions.

The Jacobian has a forecast, and a curvature for each entry:

    jacobian_ri - F jacobian_ri = curvature_ri (x_i - F x_i)

As for the loss, F is the one of a few smoothers under which this regression errs least. What the
agent's own moves do not explain of the values is the world's doing:

    level_t = level_(t-1) + g_t(x_t) - g_(t-1)(x_(t-1)) - (the model's rise from x_(t-1) to x_t)

That series is forecast as `foresight` forecasts a parameter, and its errors are kept the same way.
"""

from typing import NamedTuple

import numpy as np

from ocogym.agents.forecasting.forecaster import Belief, Forecaster
from ocogym.agents.forecasting.quantiles import ErrorQuantiles
from ocogym.agents.secant.regression import KEPT, TINY, Moments, samples_by
from ocogym.support.arrays import Array, positive

GAINS = np.array([0.0, 0.1, 0.4, 1.0])[:, None, None]  # of the smoothers; 0 is the plain mean
HALF_BELIEVED = 2.0  # standard errors from zero: a curvature of that size is halved


class Bowl(NamedTuple):
    """Constraints whose Jacobian is `jacobian` + `curvatures` (x - `point`), entry by entry."""

    point: Array
    jacobian: Array
    curvatures: Array | None  # None if they are linear

    def slopes_at(self, x: Array) -> Array:
        """The Jacobian at `x`."""
        if self.curvatures is None:
            return self.jacobian
        return np.asarray(self.jacobian + self.curvatures * (x - self.point)[..., None, :])

    def rise(self, start: Array, end: Array) -> Array:
        """By how much the constraints' values change from one decision, `start`, to `end`."""
        return np.asarray(self.slopes_at((start + end) / 2) @ (end - start)[..., None])[..., 0]


class Slopes(NamedTuple):
    """The smoothers' levels and the regressions' sums, shape (batch, smoothers, R or 1, D)."""

    decisions: Array
    jacobians: Array
    moves: Array
    responses: Array
    changes: Array

    @classmethod
    def first(cls, batch: int, constraints: int, size: int) -> "Slopes":
        """Before any Jacobian of so many `constraints` and this `size`, in a `batch`."""
        row = np.zeros((batch, len(GAINS), 1, size))
        matrix = np.zeros((batch, len(GAINS), constraints, size))
        return cls(decisions=row, jacobians=matrix, moves=row, responses=matrix, changes=matrix)

    def after(self, decision: Array, jacobian: Array, slot: Array) -> "Slopes":
        """With the `jacobian` at a `decision` in slot number `slot`, a column."""
        slot = slot[..., None, None]
        gains = np.maximum(GAINS, 1 / slot)
        move = decision[:, None, None] - self.decisions
        change = jacobian[:, None] - self.jacobians
        has_past = slot > 1
        return Slopes(
            decisions=self.decisions + gains * move,
            jacobians=self.jacobians + gains * change,
            moves=KEPT * self.moves + has_past * move**2,
            responses=KEPT * self.responses + has_past * change * move,
            changes=KEPT * self.changes + has_past * change**2,
        )

    def model(self, point: Array, slot: Array) -> Bowl:
        """Around a `point`, after slot number `slot`."""
        samples = samples_by(slot)[..., None, None]
        explained, unexplained = Moments(self.moves, self.responses, self.changes).explained()
        # A curvature that chance could explain is drawn towards zero.
        by_chance = HALF_BELIEVED**2 * unexplained / samples
        belief = explained / (explained + by_chance + TINY)
        curvatures = belief * positive(self.responses) / (self.moves + TINY)
        jacobians = self.jacobians + curvatures * (point[:, None, None] - self.decisions)
        best = unexplained.sum(axis=3, keepdims=True).argmin(axis=1)[:, None]
        return Bowl(
            point=point,
            jacobian=np.take_along_axis(jacobians, best, axis=1)[:, 0],
            curvatures=np.take_along_axis(curvatures, best, axis=1)[:, 0],
        )


class Drift(NamedTuple):
    """The `level` in the last slot, whose `decision` had these `values`, and its forecasts."""

    level: Array
    decision: Array
    values: Array
    belief: Belief
    errors: ErrorQuantiles

    @classmethod
    def first(cls, decision: Array, count: int, forecaster: Forecaster) -> "Drift":
        """Before a batch's first `decision`, for `count` constraints and their `forecaster`."""
        batch = len(decision)
        nothing = np.zeros((batch, count))
        errors = ErrorQuantiles.first(batch, count)
        return cls(nothing, decision, nothing, forecaster.init(batch), errors)

    def after(
        self, values: Array, bowl: Bowl, slot: Array, forecaster: Forecaster, size: float
    ) -> "Drift":
        """With one more slot.

        Args:
            values: of the constraints, at the point of the `bowl`.
            bowl: their model.
            slot: its number, as a column.
            forecaster: of the level.
            size: the typical size of a constraint.
        """
        if not values.size:
            return self
        change = values - self.values - bowl.rise(self.decision, bowl.point)
        level = np.where(slot > 1, self.level + change, values)
        since_forecast = np.maximum(slot - forecaster.ahead + 1, 1)
        errors = self.errors.after(self.belief.due - level, since_forecast, size)
        belief = forecaster.update(self.belief, level, slot)
        return Drift(level, bowl.point, values, belief, errors)

    @property
    def expected(self) -> Array:
        """The values that the last decision would have in the slot that is decided next."""
        return np.asarray(self.values + self.belief.forecast - self.level)

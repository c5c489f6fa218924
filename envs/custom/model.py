"""Models that are known by their values, and get their gradients by finite differences."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from ocogym.problem.model import Model
from ocogym.support.arrays import Array
from ocogym.support.errors import UserError

LOSS, CONSTRAINTS, BOTH = slice(0, 1), slice(1, None), slice(None)


class DifferencedModel(Model):
    @property
    def affordable_rows(self) -> int:
        return 200

    @abstractmethod
    def evaluate(self, decisions: Array, parameters: Array, parts: slice) -> Array:
        """A row for each decision: f, g or both. It is NaN outside their domain."""

    def evaluate_each(self, points: Array, parameters: Array, parts: slice) -> Array:
        """The same for several points in each slot: (N, K, D) gives (N, K, functions)."""
        rows, each, size = points.shape
        found = self.evaluate(points.reshape(-1, size), parameters.repeat(each, axis=0), parts)
        return found.reshape(rows, each, found.shape[1])

    @cached_property
    def _stencil(self) -> tuple[Array, Array]:
        ranges = self.feasible_set.ranges
        steps = 1e-6 * np.where(ranges > 0, ranges, 1.0)
        return steps, np.vstack([0 * steps, np.diag(steps), -np.diag(steps)])

    def differences(self, decisions: Array, parameters: Array, parts: slice) -> tuple[Array, Array]:
        """Values and Jacobians. Differences are central, or one-sided at the domain's edge."""
        size, (steps, offsets) = decisions.shape[1], self._stencil
        with np.errstate(all="ignore"):
            found = self.evaluate_each(decisions[:, None] + offsets, parameters, parts)
            rise, fall = found[:, 1 : size + 1] - found[:, :1], found[:, :1] - found[:, size + 1 :]
            slopes = rise + fall
            if not np.isfinite(slopes).all():
                one_sided = 2 * np.where(np.isfinite(rise), rise, fall)
                slopes = finite(np.where(np.isfinite(slopes), slopes, one_sided), decisions)
        return found[:, 0], slopes.swapaxes(1, 2) / (2 * steps)

    def loss(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        values, gradients = self.differences(decision, parameters, LOSS)
        return values[:, 0], gradients[:, 0]

    def constraints(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        return self.differences(decision, parameters, CONSTRAINTS)

    def observe(self, decision: Array, seen: Array) -> tuple[Array, Array, Array]:
        values, slopes = self.differences(decision, seen, BOTH)
        return slopes[:, 0], values[:, 1:], slopes[:, 1:]

    def loss_value(self, decision: Array, parameters: Array) -> Array:
        return finite(self.evaluate(decision, parameters, LOSS)[:, 0], decision)

    def constraint_values(self, decision: Array, parameters: Array) -> Array:
        return self.evaluate(decision, parameters, CONSTRAINTS)

    def assess(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            found = finite(self.evaluate(decision, parameters, BOTH), decision)
        return found[:, 0], found[:, 1:]


def finite(results: Array, decisions: Array) -> Array:
    if not np.isfinite(results).all():
        row = np.argwhere(~np.isfinite(results))[0][0]
        raise UserError(
            "the loss, the constraints and their gradients must be finite on the whole "
            f"feasible set, but one is not at {decisions[row].round(6).tolist()}"
        )
    return results

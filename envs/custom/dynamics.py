"""The linear dynamics of a user's problem."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from ocogym.problem.feedback import Layout
from ocogym.sets import FeasibleSet
from ocogym.support.arrays import Array
from ocogym.support.errors import UserError, finite_array


class Dynamics:
    """next state = A state + B x + c, where each of the three may depend on the slot."""

    def __init__(self, function: Callable[..., Any], first: object, region: FeasibleSet) -> None:
        self._function, self.first = function, np.atleast_1d(finite_array("initial_state", first))
        if self.first.ndim > 1 or not self.first.size or not callable(function):
            raise UserError("give initial_state as a vector, and dynamics as a function")
        ranges = np.where(region.ranges > 0, region.ranges, 1.0)
        self._steps = np.append(np.abs(self.first) + 1.0, ranges)

    def _next(self, point: Array, slot: SimpleNamespace) -> Array:
        state, x = np.split(point.copy(), [len(self.first)])
        reached = np.ravel(finite_array("the next state", self._function(state, x, slot)))
        if reached.shape != state.shape:
            raise UserError(f"dynamics(state, x, slot) must return {len(state)} numbers")
        return reached

    def advance(self, named: Layout, decision: Array, row: Array) -> Array:
        return self._next(np.append(named.view(row, "origin"), decision), _slot(named, row))

    def matrices(self, named: Layout, row: Array) -> tuple[Array, Array, Array]:
        slot = _slot(named, row)
        offset = self._next(0 * self._steps, slot)
        both = (
            np.array([self._next(step, slot) - offset for step in np.diag(self._steps)]).T
            / self._steps
        )
        for sign in (3, -0.7):
            probe = sign * self._steps * np.linspace(0.4, 1.0, len(self._steps))
            slack = 1e-9 * (np.abs(both) @ np.abs(probe) + np.abs(offset))
            if (np.abs(self._next(probe, slot) - both @ probe - offset) > slack).any():
                raise UserError(
                    "dynamics must be linear in the state and x; write limits as constraints"
                )
        return both[:, : len(offset)], both[:, len(offset) :], offset


def _slot(named: Layout, row: Array) -> SimpleNamespace:
    return SimpleNamespace(
        **{n: named.view(row, n).copy()[()] for n in named.shapes if n != "origin"}
    )

"""The best sequence of controls over many slots, as one sparse conic program."""

import numpy as np

from ocogym.problem.feedback import Layout
from ocogym.problem.model import Plan
from ocogym.sets import Box
from ocogym.solvers.conic import Conic
from ocogym.support.arrays import Array


class TrackingPlanner:
    """Plans `slots` slots; it is built once and called for any origin, targets and limits.

    The variables are the errors and the moves, so that the objective is the loss itself and the
    solver's tolerance is relative to it. Lengths are in units of the largest move.
    """

    def __init__(
        self,
        transition: Array,
        inputs: Array,
        box: Box,
        named: Layout,
        smoothness: float,
        slots: int,
        unscored: int,
    ) -> None:
        from scipy.sparse import eye, kron

        self._transition, self._box, self._named = transition, box, named
        self._smoothness, self._conic = smoothness, Conic()
        conic, (states, size) = self._conic, inputs.shape
        self._effort = float(box.ranges.max()) / 2 or 1.0
        self._length = float(np.abs(inputs).max()) * self._effort or 1.0
        self._controls = controls = conic.variables(slots * size)
        self._errors, self._moves = conic.variables(slots * states), conic.variables(slots * states)
        self._scored = np.repeat(np.arange(slots) >= unscored, states).astype(float)
        conic.add_squares(self._scored, self._errors)
        conic.add_squares(self._scored * smoothness / 2, self._moves)

        each, before, every = eye(slots), eye(slots, k=-1), eye(slots * states)
        nothing = np.zeros(slots * states)
        self._dynamics = conic.add(
            "zero",
            nothing,
            (every - kron(before, transition), self._errors),
            (kron(each, -inputs * self._effort / self._length), controls),
        )
        steps = (every - kron(before, np.eye(states)), self._errors), (-every, self._moves)
        self._steps = conic.add("zero", nothing, *steps)
        bounds = np.tile([box.lower, box.upper], slots) / self._effort
        conic.bound(controls, *bounds)
        tails = kron(each, np.eye(size + 1, size, k=-1)), controls
        self._energy = conic.add("second-order", np.zeros(slots * (size + 1)), tails, copies=slots)
        self._one_norm = None
        if named.shapes["limits"][0] > 1:
            sizes, same = conic.variables(slots * size), eye(slots * size)
            for sign in (1, -1):
                conic.add("nonnegative", 0 * controls, (same, sizes), (sign * same, controls))
            sums = kron(each, -np.ones((1, size))), sizes
            self._one_norm = conic.add("nonnegative", np.zeros(slots), sums)

    def __call__(self, parameters: Array) -> Plan:
        named, offsets = self._named, self._conic.offsets
        targets = named.view(parameters, "target") / self._length
        origin = named.view(parameters[0], "origin") / self._length
        previous, limits = np.vstack([origin, targets[:-1]]), named.view(parameters, "limits")
        offsets[self._dynamics] = (targets - previous @ self._transition.T).ravel()
        offsets[self._steps] = (targets - previous).ravel()
        offsets[self._energy][:: self._box.size + 1] = np.sqrt(limits[:, 0]) / self._effort
        if self._one_norm:
            offsets[self._one_norm] = limits[:, 1] / self._effort
        solution = self._conic.solve()[0]
        squares = solution[self._errors] ** 2 + self._smoothness / 2 * solution[self._moves] ** 2
        controls = solution[self._controls].reshape(len(parameters), -1) * self._effort
        return Plan(self._box.project(controls), float(self._scored @ squares) * self._length**2)

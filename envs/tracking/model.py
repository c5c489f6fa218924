"""The tracking slot, the paper's Example 2. From the state x, with x' = A x + B u:

f(u) = |x' - target|^2 + (smoothness / 2) |x' - x|^2
g(u) = (|u|^2 - energy limit, |u|_1 - one-norm limit)

Writing u = p - n with p, n >= 0 makes both constraints separable, and the loss too if B'B is
diagonal. That can only overstate them, and is exact at a minimum, where p n = 0.
"""

from collections.abc import Sequence

import numpy as np

from ocogym.envs.tracking.kernels import fill_losses, fill_observations, fill_optima, fill_states
from ocogym.envs.tracking.planner import TrackingPlanner
from ocogym.problem.model import Planner, Solution
from ocogym.problem.separable import Objective, SeparableModel
from ocogym.sets import Box
from ocogym.solvers.program import Plant
from ocogym.support.arrays import Array, as_rows, dot, positive


class TrackingModel(SeparableModel):
    def __init__(
        self, transition: Array, inputs: Array, controls: Box, smoothness: float, one_norm: bool
    ) -> None:
        self.state_size, size = inputs.shape
        rows = 1 + one_norm
        shapes = {"origin": [self.state_size], "target": [self.state_size], "limits": [rows]}
        super().__init__(controls, rows, shapes)
        self.transition, self.inputs, self.controls = transition, inputs, controls
        self.smoothness, self.drivers = smoothness, ["target"]
        hessian = (1 + smoothness / 2) * inputs.T @ inputs
        self._quadratic, self._cross = np.tile(np.diag(hessian), 2), None
        if (hessian != np.diag(np.diag(hessian))).any():
            self._quadratic, self._cross = np.zeros(2 * size), np.kron([[1, -1], [-1, 1]], hessian)
        self._system, self._bounds = (
            np.ascontiguousarray(np.hstack([transition, inputs])),
            np.array([controls.lower, controls.upper]),
        )
        self._is_round = hessian[0, 0] > 0 and np.array_equal(hessian, hessian[0, 0] * np.eye(size))
        upper = positive(np.append(controls.upper, -controls.lower))
        curvatures, slopes = np.repeat(np.eye(2)[:, :rows, None], 2 * size, axis=2)
        self.plant = Plant(0 * upper, upper, curvatures, slopes, 0.0, np.inf)

    def _rows(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        return as_rows(decision, self.controls.size), as_rows(parameters, self.named.size)

    def advance(self, delivered: Array, parameters: Array) -> Array:
        states = np.empty((len(delivered), self.state_size))
        fill_states(self._system, *self._rows(delivered, parameters), states)
        return states

    def loss(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        losses, gradients = np.empty(len(decision)), np.empty(decision.shape)
        fill_losses(
            self._system, self.smoothness, *self._rows(decision, parameters), losses, gradients
        )
        return losses, gradients

    def reveal(self, decision: Array, true: Array, seen: Array) -> tuple[Array, Array, Array]:
        rows = len(decision)
        found = (
            np.zeros((rows, self.layout.size)),
            np.empty((rows, self.constraint_count)),
            np.empty((rows, 2)),
        )
        fill_observations(self._system, self.smoothness, decision, true, seen, *found)
        return found

    def optimum(self, parameters: Array) -> Solution:
        if not self._is_round:
            return super().optimum(parameters)
        best, infeasible = (
            np.empty((len(parameters), self.controls.size)),
            np.zeros(len(parameters), bool),
        )
        if not fill_optima(
            self._system, self.smoothness, self._bounds, as_rows(parameters, self.named.size), best
        ):
            rest = np.isnan(best[:, 0])
            best[rest], infeasible[rest], _ = super().optimum(parameters[rest])
        return Solution(best, infeasible)

    def constraints(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        loads = np.column_stack([dot(decision, decision), np.abs(decision).sum(axis=1)])
        jacobian = np.stack([2 * decision, np.sign(decision)], axis=1)
        rows = self.constraint_count
        return loads[:, :rows] - self.limits(parameters), jacobian[:, :rows]

    def objective(self, parameters: Array) -> Objective:
        linear = self.loss(np.zeros((len(parameters), self.controls.size)), parameters)[1]
        return Objective(self._quadratic, self.to_linear(linear), cross=self._cross)

    def limits(self, parameters: Array) -> Array:
        return self.named.view(parameters, "limits")

    def to_decision(self, variables: Array) -> Array:
        return np.asarray(variables[:, : self.controls.size] - variables[:, self.controls.size :])

    def to_linear(self, coefficients: Array) -> Array:
        return np.hstack([coefficients, -coefficients])

    def planner(self, slots: int, unscored: int, violation_weight: float) -> Planner:
        """Its plans keep the limits."""
        system = self.transition, self.inputs, self.controls
        return TrackingPlanner(*system, self.named, self.smoothness, slots, unscored)

    def first_level(self, parameters: Array) -> Array:
        level = parameters.copy()  # the target starts where the robot does
        self.named.view(level, "target")[...] = self.named.view(parameters, "origin")
        return level

    def static_loss(self, digests: Sequence[Array]) -> float:
        """The slots are those that the agent met, each from the state that it had reached."""
        slots = np.concatenate(digests)
        pooled = slots.mean(axis=0, keepdims=True)
        self.limits(pooled)[...] = self.limits(slots).min(axis=0)
        return float(
            self.loss(np.tile(self.optimum(pooled).decision, (len(slots), 1)), slots)[0].sum()
        )

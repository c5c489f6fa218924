"""The tracking slot, the paper's Example 2. From the state x, with x' = A x + B u:

    f(u) = |x' - target|^2 + (smoothness / 2) |x' - x|^2
    g(u) = (|u|^2 - energy limit, |u|_1 - one-norm limit)

Writing u = p - n with p, n >= 0 makes both constraints separable, and the loss too if B'B is
diagonal. That can only overstate them, and is exact at a minimum, where p n = 0.
"""

from collections.abc import Sequence

import numpy as np

from ocogym.envs.tracking.kernels import fill_efforts, fill_losses, fill_optima
from ocogym.envs.tracking.systems import System
from ocogym.problem.dynamics import Dynamics
from ocogym.problem.layout import ORIGIN, Layout, Parameters
from ocogym.problem.model import Proximal, Solution
from ocogym.problem.separable import Objective, SeparableModel
from ocogym.sets import Box
from ocogym.solvers.separable.program import Structure
from ocogym.support.arrays import Array, as_rows, positive

ESCAPE = 1e6  # times the extent of the target's path
RUNAWAY = 1e3


class TrackingModel(SeparableModel):
    """A robot under limits on its effort.

    Args:
        system: A and B.
        controls: the bounds on u, which must allow 0.
        smoothness: the weight on moving.
        one_norm: whether there is a limit on it, beside that on the energy.
    """

    has_noisy_constraints = False

    def __init__(self, system: System, controls: Box, smoothness: float, one_norm: bool) -> None:
        states, size = system.inputs.shape
        rows = 2 if one_norm else 1
        shapes = {ORIGIN: [states], "target": [states], "limits": [rows]}
        super().__init__(controls, rows, Parameters(shapes, drivers=["target"]))
        self.system = system
        self.controls = controls
        self.smoothness = smoothness
        self._matrix = np.ascontiguousarray(np.hstack([system.transition, system.inputs]))

        hessian = (1 + smoothness / 2) * system.inputs.T @ system.inputs
        self._is_round = hessian[0, 0] > 0 and np.array_equal(hessian, hessian[0, 0] * np.eye(size))
        self._quadratic = np.tile(np.diag(hessian), 2)
        self._cross = None
        if (hessian != np.diag(np.diag(hessian))).any():
            self._quadratic = np.zeros(2 * size)
            self._cross = np.kron([[1, -1], [-1, 1]], hessian)
        self.structure = Structure(
            lower=np.zeros(2 * size),
            upper=positive(np.append(controls.upper, -controls.lower)),
            curvatures=np.outer([1.0, 0.0][:rows], np.ones(2 * size)),  # the energy
            slopes=np.outer([0.0, 1.0][:rows], np.ones(2 * size)),  # the one-norm
        )

    def loss(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        losses = np.zeros(len(decision))
        gradients = np.zeros(decision.shape)
        fill_losses(
            self._matrix, self.smoothness, as_rows(decision), as_rows(parameters), losses, gradients
        )
        return losses, gradients

    def constraints(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        values = np.empty((len(decision), self.constraint_count))
        jacobians = np.empty((*values.shape, self.controls.size))
        fill_efforts(as_rows(decision), as_rows(self.limits(parameters)), values, jacobians)
        return values, jacobians

    def optimum(self, parameters: Array) -> Solution:
        if not self._is_round:
            return super().optimum(parameters)
        best = np.zeros((len(parameters), self.controls.size))
        infeasible = np.zeros(len(parameters), bool)
        box = self.controls
        if not fill_optima(
            self._matrix, self.smoothness, box.lower, box.upper, as_rows(parameters), best
        ):
            rest = np.isnan(best[:, 0])
            best[rest], infeasible[rest], _ = super().optimum(parameters[rest])
        return Solution(best, infeasible)

    def objective(self, parameters: Array) -> Objective:
        slope = self.loss(np.zeros((len(parameters), self.controls.size)), parameters)[1]
        return Objective(self._quadratic, np.hstack([slope, -slope]), cross=self._cross)

    def proximal_objective(self, proximal: Proximal) -> Objective:
        plain = super().proximal_objective(proximal)
        return plain._replace(linear=np.hstack([plain.linear, -plain.linear]))

    def limits(self, parameters: Array) -> Array:
        return self.named.view(parameters, "limits")

    def to_decision(self, variables: Array) -> Array:
        return np.asarray(variables[:, : self.controls.size] - variables[:, self.controls.size :])

    def static_losses(self, summaries: Sequence[Array]) -> Array:
        """The slots are those that the agent met, each from the state that it had reached."""
        slots = np.concatenate(summaries)
        pooled = slots.mean(axis=0, keepdims=True)
        self.limits(pooled)[...] = self.limits(slots).min(axis=0)
        return self.losses_under(self.optimum(pooled), slots)


class RobotDynamics(Dynamics):
    """x' = A x + B u.

    Args:
        named: the layout of a slot's parameters.
        system: A and B.
        extent: how far from the origin the robot has reason to go.
    """

    tracks = "target"

    def __init__(self, named: Layout, system: System, extent: float) -> None:
        super().__init__(named)
        self._matrix = np.hstack([system.transition, system.inputs])
        self.escape_distance = ESCAPE * extent
        self.runaway_distance = RUNAWAY * extent

    def advance(self, delivered: Array, parameters: Array) -> Array:
        both = np.concatenate([self.origin(parameters), delivered], axis=1)
        return np.asarray(np.vecdot(self._matrix, both[:, None]))

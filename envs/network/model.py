"""The routing slot."""

from collections.abc import Sequence

import numpy as np

from ocogym.problem.linear import penalised
from ocogym.problem.model import Anchor, Penalty
from ocogym.problem.separable import Objective, SeparableModel
from ocogym.sets import Box
from ocogym.solvers.interior.posing import Slots
from ocogym.solvers.interior.slots import solve
from ocogym.solvers.program import Plant
from ocogym.support.arrays import Array, apply, dot


class NetworkModel(SeparableModel):
    """Decisions are the flows x_jk, node by node, and then the service rates y_k.

    f = sum_k p_k y_k^2 + sum_jk (40 / X_jk) x_jk^2
    g = (b_j - sum_k x_jk for each node, sum_j x_jk - y_k for each centre)
    """

    def __init__(self, bandwidths: Array, capacities: Array) -> None:
        nodes, centres = bandwidths.shape
        box = Box(0.0, np.append(bandwidths, capacities))
        super().__init__(box, nodes + centres, {"prices": [centres], "arrivals": [nodes]})
        self._flow_costs = 40 / bandwidths.ravel()
        sent = np.kron(np.eye(nodes), np.ones(centres))
        received = np.tile(np.eye(centres), nodes)
        slopes = np.block([[-sent, np.zeros((nodes, centres))], [received, -np.eye(centres)]])
        self.plant = Plant(box.lower, box.upper, np.zeros_like(slopes), slopes, 0.0, np.inf)

    def _quadratic(self, parameters: Array) -> Array:
        flows = np.broadcast_to(self._flow_costs, (len(parameters), len(self._flow_costs)))
        return np.hstack([flows, self.named.view(parameters, "prices")])

    def objective(self, parameters: Array) -> Objective:
        quadratic = np.maximum(self._quadratic(parameters), 0.0)
        return Objective(quadratic, np.zeros_like(quadratic))

    def limits(self, parameters: Array) -> Array:
        prices, arrivals = (self.named.view(parameters, name) for name in self.named.shapes)
        return np.hstack([-arrivals, np.zeros_like(prices)])

    def minimise(self, parameters: Array, penalty: Penalty, anchor: Anchor | None = None) -> Array:
        """Many pieces are many rows to the Newton method, but only variables to this one."""
        if anchor or penalty.thresholds is None:
            return super().minimise(parameters, penalty, anchor)
        quadratic, linear, *_ = self.objective(parameters)
        lower, upper = (np.tile(bound, (len(linear), 1)) for bound in self.plant[:2])
        limits, none = self.limits(parameters), np.zeros((len(linear), 3))
        costs = np.asarray(quadratic), linear, lower, upper, none, limits, limits, limits[:, None]
        slots = Slots(self.plant.slopes, 0 * linear[0], penalty.levels, *costs)
        return solve(penalised(slots, penalty)).decision

    def loss(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        half = self._quadratic(parameters) * decision
        return dot(half, decision), 2 * half

    def constraints(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        slopes = self.plant.slopes
        values = apply(slopes, decision) - self.limits(parameters)
        return values, np.broadcast_to(slopes, (len(decision), *slopes.shape))

    def static_loss(self, digests: Sequence[Array]) -> float:
        slots = np.concatenate(digests)
        pooled = slots.mean(axis=0, keepdims=True)
        self.named.view(pooled, "arrivals")[...] = self.named.view(slots, "arrivals").max(axis=0)
        return len(slots) * float(self.loss(self.optimum(pooled).decision, pooled)[0][0])

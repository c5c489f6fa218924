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
from ocogym.support.arrays import Array, apply, dot, positive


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
        self._centres, self._steepness = centres, 80 / bandwidths.sum(axis=1)
        sent = np.kron(np.eye(nodes), np.ones(centres))
        received = np.tile(np.eye(centres), nodes)
        slopes = np.block([[-sent, np.zeros((nodes, centres))], [received, -np.eye(centres)]])
        self.plant = Plant(box.lower, box.upper, np.zeros_like(slopes), slopes, 0.0, np.inf)

    def _quadratic(self, parameters: Array) -> Array:
        quadratic, flows = (
            np.empty((len(parameters), self.feasible_set.size)),
            len(self._flow_costs),
        )
        quadratic[:, :flows], quadratic[:, flows:] = (
            self._flow_costs,
            parameters[:, : self._centres],
        )
        return quadratic

    def guess_multipliers(self, parameters: Array) -> Array:
        """One price serves all arrivals, and each node adds the cost of its own flows."""
        prices, arrivals = np.split(parameters, [self._centres], axis=1)
        supply = (0.5 / np.maximum(prices, 1e-3)).sum(axis=1, keepdims=True)
        service = arrivals.sum(axis=1, keepdims=True) / supply
        return np.hstack([service + arrivals * self._steepness, service + 0 * prices])

    def objective(self, parameters: Array) -> Objective:
        quadratic = np.maximum(self._quadratic(parameters), 0.0)
        return Objective(quadratic, np.zeros_like(quadratic))

    def limits(self, parameters: Array) -> Array:
        limits = np.zeros((len(parameters), self.constraint_count))
        limits[:, : -self._centres] = -parameters[:, self._centres :]
        return limits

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

    def reveal(self, decision: Array, true: Array, seen: Array) -> tuple[Array, Array, Array]:
        """Only the prices are observed with noise."""
        rows, slopes = len(decision), self.plant.slopes
        values, charges = apply(slopes, decision) - self.limits(true), np.empty((rows, 2))
        charges[:, 0] = dot(self._quadratic(true), decision * decision)
        charges[:, 1] = positive(values).sum(axis=1)
        gradient, jacobian = (
            2 * self._quadratic(seen) * decision,
            slopes.reshape(1, -1).repeat(rows, 0),
        )
        parts = decision, gradient, values, jacobian, seen, charges[:, :1]  # the time comes later
        return np.concatenate(parts, axis=1), values, charges

    def static_loss(self, digests: Sequence[Array]) -> float:
        slots = np.concatenate(digests)
        pooled = slots.mean(axis=0, keepdims=True)
        self.named.view(pooled, "arrivals")[...] = self.named.view(slots, "arrivals").max(axis=0)
        return len(slots) * float(self.loss(self.optimum(pooled).decision, pooled)[0][0])

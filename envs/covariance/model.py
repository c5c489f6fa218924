"""The covariance slot."""

from collections.abc import Sequence

import numpy as np

from ocogym.problem.model import Anchor, Model, Penalty, Solution
from ocogym.sets import Spectrahedron
from ocogym.solvers.conic import Conic
from ocogym.support.arrays import Array, apply


class CovarianceModel(Model):
    """f(X) = -log det(I + H X H') and g_r(X) = v_r' X v_r - cap_r. Caps are positive."""

    def __init__(self, receivers: int, victims: Array) -> None:
        rows, antennas = victims.shape
        self.covariances = Spectrahedron(antennas)
        super().__init__(self.covariances, rows, {"channel": [receivers, antennas], "caps": [rows]})
        self._interference = self.covariances.vector(victims[:, :, None] * victims[:, None, :])
        self._basis = self.covariances.matrix(np.eye(self.covariances.size))

        # log det M = max sum log Z_ii over lower triangular Z with [[M, Z], [Z', diag Z]] >= 0.
        self._blocks = Spectrahedron(2 * receivers)
        row, column = np.tril_indices(receivers)
        self._diagonal, entry = np.flatnonzero(row == column), np.arange(len(row))
        factor = np.zeros((len(row), 2 * receivers, 2 * receivers))
        factor[entry, receivers + column, row] = 1.0
        factor[entry, receivers + row, receivers + row] = row == column
        self._factor = self._blocks.vector(factor).T

    def loss(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        channel = self.named.view(parameters, "channel")
        transposed = channel.swapaxes(1, 2)
        received = (
            np.eye(channel.shape[1]) + channel @ self.covariances.matrix(decision) @ transposed
        )
        gradient = -transposed @ np.linalg.solve(received, channel)
        return -np.linalg.slogdet(received)[1], self.covariances.vector(gradient)

    def constraints(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        values = apply(self._interference, decision) - self.named.view(parameters, "caps")
        return values, np.broadcast_to(self._interference, (*values.shape, decision.shape[1]))

    def optimum(self, parameters: Array) -> Solution:
        best = np.array([self._best_for_all(slot[None]) for slot in parameters])
        return Solution(best, np.zeros(len(best), dtype=bool))

    def static_loss(self, digests: Sequence[Array]) -> float:
        slots = np.concatenate(digests)
        return float(self.loss(self._best_for_all(slots)[None], slots)[0].sum())

    def minimise(self, parameters: Array, penalty: Penalty, anchor: Anchor | None = None) -> Array:
        priced = not anchor or anchor.with_loss
        if anchor and not priced and not penalty.hinge:
            tilt = apply(self._interference.T, penalty.weights)
            return self.covariances.project(anchor.point - anchor.step[:, None] * tilt)
        decisions, ones = [], np.eye(self.constraint_count)
        for row, slot in enumerate(parameters):
            conic, x = self._program(slot[None][: int(priced)])
            scale = 1 / anchor.step[row] if anchor and not priced else 1.0
            if anchor:
                conic.add_squares(np.full(len(x), 0.5 / (anchor.step[row] * scale)), x)
                conic.linear[x] = -anchor.point[row] / (anchor.step[row] * scale)
            values = conic.variables(len(ones))
            conic.add(
                "zero", self.named.view(slot, "caps"), (-self._interference, x), (ones, values)
            )
            penalty.row(row).impose(conic, values, np.ones(len(ones)), scale)
            decisions.append(conic.solve()[0][x])
        return self.covariances.project(np.array(decisions))

    def _best_for_all(self, slots: Array) -> Array:
        conic, x = self._program(slots)
        caps = self.named.view(slots, "caps").min(axis=0)
        conic.add("nonnegative", caps, (-self._interference, x))
        return self.covariances.project(conic.solve()[0][x])

    def _program(self, slots: Array) -> tuple[Conic, Array]:
        """Minimise the slots' mean loss over the feasible set."""
        conic = Conic()
        x = conic.variables(self.covariances.size)
        self.covariances.constrain(conic, x)
        for channel in self.named.view(slots, "channel"):
            size = len(channel)
            factor, logs = conic.variables(self._factor.shape[1]), conic.variables(size)
            conic.linear[logs] = -1 / len(slots)
            corners = np.zeros((1 + len(x), 2 * size, 2 * size))
            corners[0, :size, :size] = np.eye(size)
            corners[1:, :size, :size] = channel @ self._basis @ channel.T
            block = self._blocks.vector(corners)
            conic.add("semidefinite", block[0], (block[1:].T, x), (self._factor, factor))
            thirds = np.eye(3 * size)
            terms = (thirds[:, 0::3], logs), (thirds[:, 2::3], factor[self._diagonal])
            conic.add("exponential", np.tile([0.0, 1.0, 0.0], size), *terms, copies=size)
        return conic, x

"""The covariance slot."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ocogym.envs.covariance.rate import rates
from ocogym.envs.covariance.solver import Basis, Derivatives, Rows, minimise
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
        self._space = Basis(self.covariances)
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
        values, gains = rates(self.named.view(parameters, "channel"), self._space.matrix(decision))
        return -values, -self._space.vector(gains)

    def constraints(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        slopes = self._interference[None].repeat(len(decision), axis=0)
        return self.constraint_values(decision, parameters), slopes

    def loss_value(self, decision: Array, parameters: Array) -> Array:
        return -rates(self.named.view(parameters, "channel"), self._space.matrix(decision))[0]

    def constraint_values(self, decision: Array, parameters: Array) -> Array:
        return np.asarray(apply(self._interference, decision) - self.named.view(parameters, "caps"))

    def _derivatives(self, channels: Array, live: Array, x: Array) -> tuple[Array, Array]:
        gain = rates(channels[live], self._space.matrix(x))[1]
        return -self._space.vector(gain), self._space.sandwich(gain, gain)

    def _solve(self, derivatives: Derivatives, rows: Rows, rescue: Callable[[int], Array]) -> Array:
        x, certified = minimise(self._space, derivatives, rows)
        for row in np.flatnonzero(~certified).tolist():
            x[row] = rescue(row)
        return x

    def optimum(self, parameters: Array) -> Solution:
        channels, caps = (self.named.view(parameters, name) for name in ("channel", "caps"))
        rows = Rows(self._interference, caps, np.full(caps.shape, np.inf), 0 * caps)
        best = self._solve(
            partial(self._derivatives, channels),
            rows,
            lambda k: self._best_for_all(parameters[k, None]),
        )
        return Solution(best, np.zeros(len(best), dtype=bool))

    def static_loss(self, digests: Sequence[Array]) -> float:
        slots = np.concatenate(digests)
        channels, caps = (
            self.named.view(slots, "channel"),
            self.named.view(slots, "caps").min(axis=0),
        )

        def derivatives(live: Array, x: Array) -> tuple[Array, Array]:
            parts = np.array_split(np.arange(len(slots)), -(-len(slots) // 128))
            gradients, hessians = zip(
                *([d.sum(axis=0) for d in self._derivatives(channels, part, x)] for part in parts),
                strict=True,
            )
            return np.sum(gradients, axis=0)[None] / len(slots), np.sum(hessians, axis=0)[
                None
            ] / len(slots)

        rows = Rows(self._interference, caps[None], caps[None] + np.inf, 0 * caps[None])
        best = self._solve(derivatives, rows, lambda _: self._best_for_all(slots))
        return float(self.loss_value(best, slots).sum())

    def minimise(self, parameters: Array, penalty: Penalty, anchor: Anchor | None = None) -> Array:
        priced = not anchor or anchor.with_loss
        if anchor and not priced and not penalty.hinge:
            tilt = apply(self._interference.T, penalty.weights)
            return self.covariances.project(anchor.point - anchor.step[:, None] * tilt)
        channels, caps = (self.named.view(parameters, name) for name in ("channel", "caps"))
        limits, prices, softness = penalty.soft_rows(caps) if penalty.hinge else [caps[:, :0]] * 3
        slopes = np.tile(self._interference, (limits.shape[1] // max(caps.shape[1], 1), 1))
        tilts = apply(self._interference.T, penalty.weights) * (not penalty.hinge)
        # The objective is scaled so that the anchor's pull is at most of order one.
        scales = np.minimum(anchor.step, 1.0)[:, None] if anchor else np.ones((len(caps), 1))

        def derivatives(live: Array, x: Array) -> tuple[Array, Array]:
            gradient, hessian = (
                self._derivatives(channels, live, x) if priced else (0 * x, np.zeros(()))
            )
            if anchor:
                steps = anchor.step[live, None]
                gradient = gradient + (x - anchor.point[live]) / steps
                hessian = hessian + np.eye(x.shape[1]) / steps[..., None]
            return (gradient + tilts[live]) * scales[live], hessian * scales[live, None]

        rows = Rows(slopes, limits, prices * scales, softness / scales)
        return self._solve(
            derivatives, rows, partial(self._by_clarabel, parameters, penalty, anchor)
        )

    def _by_clarabel(
        self, parameters: Array, penalty: Penalty, anchor: Anchor | None, row: int
    ) -> Array:
        priced, ones = not anchor or anchor.with_loss, np.eye(self.constraint_count)
        conic, x = self._program(parameters[row, None][: int(priced)])
        scale = 1 / anchor.step[row] if anchor and not priced else 1.0
        if anchor:
            conic.add_squares(np.full(len(x), 0.5 / (anchor.step[row] * scale)), x)
            conic.linear[x] = -anchor.point[row] / (anchor.step[row] * scale)
        values, caps = conic.variables(len(ones)), self.named.view(parameters[row], "caps")
        conic.add("zero", caps, (-self._interference, x), (ones, values))
        penalty.row(row).impose(conic, values, np.ones(len(ones)), scale)
        return self.covariances.project(conic.solve()[0][x])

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

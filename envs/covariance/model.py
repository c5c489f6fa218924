"""The covariance slot. Caps are positive, so X = 0 is always feasible.

f(X) = -log det(I + H X H')
g_r(X) = v_r' X v_r - cap_r

The rate log det M, with M = I + H X H', has the gradient H' inv(M) H. Gaussian elimination turns
the table [M | H] into pivots d_i and rows w_i on the right. The rate is the sum of log d_i, and the
gradient that of w_i w_i' / d_i. On matrices this small, one pass takes a fraction of the time of
NumPy's calls.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ocogym.envs.covariance.fallback import ConicCovariance
from ocogym.envs.covariance.solver import Basis, Rows, minimise
from ocogym.problem.layout import Parameters
from ocogym.problem.model import Model, Proximal, Solution
from ocogym.sets import Spectrahedron
from ocogym.solvers.penalty import Penalty
from ocogym.support.arrays import Array, apply
from ocogym.support.compiling import inner, kernel
from ocogym.support.errors import UserError

HESSIANS_AT_ONCE = 128  # which bounds memory


def rates(channels: Array, covariances: Array) -> tuple[Array, Array]:
    """Either batch may have a single row, which then serves for all."""
    receivers, antennas = channels.shape[1:]
    covariances = covariances.reshape(-1, antennas, antennas)
    rows = len(covariances) if len(channels) == 1 else len(channels)
    if len(covariances) not in (1, rows):
        raise UserError(f"{len(covariances)} decisions do not fit {rows} slots")
    values = np.zeros(rows)
    gradients = np.zeros((rows, antennas, antennas))
    table = np.empty((receivers, receivers + antennas))
    _rates(channels.astype(float, "C"), covariances.astype(float, "C"), table, values, gradients)
    return values, gradients


@inner
def _fill(channel: Array, covariance: Array, table: Array) -> None:
    receivers, antennas = channel.shape
    for i in range(receivers):
        for j in range(receivers):
            table[i, j] = i == j
        for k in range(antennas):
            sent = 0.0
            table[i, receivers + k] = channel[i, k]
            for other in range(antennas):
                sent += channel[i, other] * covariance[other, k]
            for j in range(receivers):
                table[i, j] += sent * channel[j, k]


@kernel
def _rates(
    channels: Array, covariances: Array, table: Array, values: Array, gradients: Array
) -> None:
    receivers, width = table.shape
    for n in range(len(values)):
        _fill(channels[n % len(channels)], covariances[n % len(covariances)], table)
        for i in range(receivers):
            pivot = table[i, i]
            right = table[i, receivers:]
            values[n] += math.log(abs(pivot))
            for j in range(i + 1, receivers):
                factor = table[j, i] / pivot
                for k in range(i + 1, width):
                    table[j, k] -= factor * table[i, k]
            for j in range(len(right)):
                for k in range(len(right)):
                    gradients[n, j, k] += right[j] * right[k] / pivot


class CovarianceModel(Model):
    """A transmitter with some protected receivers.

    Args:
        receivers: the rows of H.
        victims: the directions v_r, one in each row.
    """

    has_noisy_constraints = False

    def __init__(self, receivers: int, victims: Array) -> None:
        rows, antennas = victims.shape
        self.covariances = Spectrahedron(antennas)
        named = Parameters({"channel": [receivers, antennas], "caps": [rows]})
        super().__init__(self.covariances, rows, named)
        self._interference = self.covariances.vector(victims[:, :, None] * victims[:, None, :])
        self._basis = Basis(self.covariances)
        self.fallback = ConicCovariance(self.covariances, receivers, self._interference)

    def _channels(self, parameters: Array) -> Array:
        return self.named.view(parameters, "channel")

    def _caps(self, parameters: Array) -> Array:
        return self.named.view(parameters, "caps")

    def loss(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        values, gradients = rates(self._channels(parameters), self.covariances.matrix(decision))
        return -values, -self.covariances.vector(gradients)

    def constraints(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        values = apply(self._interference, decision) - self._caps(parameters)
        return values, self._interference[None].repeat(len(decision), axis=0)

    def _derivatives(self, channels: Array, rows: Array, x: Array) -> tuple[Array, Array]:
        """The gradient and the Hessian of f in some `rows` of the batch."""
        gradient = rates(channels[rows], self.covariances.matrix(x))[1]
        return -self.covariances.vector(gradient), self._basis.sandwich(gradient, gradient)

    def optimum(self, parameters: Array) -> Solution:
        channels = self._channels(parameters)
        caps = self._caps(parameters)
        rows = Rows.hard(self._interference, caps)
        best, certified = minimise(self._basis, partial(self._derivatives, channels), rows)
        for row in np.flatnonzero(~certified):
            best[row] = self.fallback.best_for_all(channels[row, None], caps[row])
        return Solution(best, np.zeros(len(best), dtype=bool))

    def static_losses(self, summaries: Sequence[Array]) -> Array:
        slots = np.concatenate(summaries)
        channels = self._channels(slots)
        caps = self._caps(slots).min(axis=0, keepdims=True)
        parts = np.array_split(np.arange(len(slots)), math.ceil(len(slots) / HESSIANS_AT_ONCE))

        def mean_derivatives(_: Array, x: Array) -> tuple[Array, Array]:
            gradient = np.zeros(x.shape)
            hessian = np.zeros((1, x.size, x.size))
            for part in parts:
                gradients, hessians = self._derivatives(channels, part, x)
                gradient += gradients.sum(axis=0)
                hessian += hessians.sum(axis=0)
            return gradient / len(slots), hessian / len(slots)

        best, certified = minimise(
            self._basis, mean_derivatives, Rows.hard(self._interference, caps)
        )
        if not certified[0]:
            best[0] = self.fallback.best_for_all(channels, caps[0])
        return self.loss_value(best, slots)

    def minimise(
        self, parameters: Array, penalty: Penalty, proximal: Proximal | None = None
    ) -> Array:
        with_loss = not proximal or proximal.with_loss
        channels = self._channels(parameters)
        caps = self._caps(parameters)
        linear = np.zeros((len(caps), self.covariances.size))
        if not penalty.hinge:
            linear = apply(self._interference.T, penalty.weights)
            if proximal and not with_loss:
                return self.covariances.project(proximal.point - proximal.step[:, None] * linear)
        # The objective is scaled so that the proximal term is at most of order one.
        scales = np.minimum(proximal.step, 1.0)[:, None] if proximal else np.ones((len(caps), 1))

        def derivatives(rows: Array, x: Array) -> tuple[Array, Array]:
            gradient = np.zeros(x.shape)
            hessian = np.zeros(())
            if with_loss:
                gradient, hessian = self._derivatives(channels, rows, x)
            if proximal:
                steps = proximal.step[rows, None]
                gradient = gradient + (x - proximal.point[rows]) / steps
                hessian = hessian + np.eye(x.shape[1]) / steps[..., None]
            return (gradient + linear[rows]) * scales[rows], hessian * scales[rows, None]

        best, certified = minimise(self._basis, derivatives, self._hinges(penalty, caps, scales))
        for row in np.flatnonzero(~certified).tolist():
            best[row] = self.fallback.minimise(
                channels[row], caps[row], penalty.row(row), proximal and proximal.row(row)
            )
        return best

    def _hinges(self, penalty: Penalty, caps: Array, scales: Array) -> Rows:
        """The solver's rows for a penalty's hinges, if it has any."""
        if not penalty.hinge:
            return Rows.hard(self._interference[:0], caps[:, :0])
        soft = penalty.soft_rows(caps)
        pieces = soft.limits.shape[1] // max(self.constraint_count, 1)
        return Rows(
            slopes=np.tile(self._interference, (pieces, 1)),
            limits=soft.limits,
            ceilings=soft.prices * scales,
            softness=soft.softness / scales,
        )

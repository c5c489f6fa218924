"""A primal-dual interior-point method for a whole batch of covariance slots at once.

    minimise    F(x) + sum_r P_r(slopes_r . x - limits_r)
    over        X >= 0, tr X <= 1
    where       P_r(g) = max of (m g - softness_r m^2 / 2) over 0 <= m <= ceiling_r

The trace is one more row, with no ceiling. With Z the multiplier of X >= 0, and each row's slack s
and excess e, Newton steps aim at X Z = mu I, m s = mu and (ceiling - m) e = mu. As F is convex, its
tangent gives a lower bound, and an answer is certified when that bound is near.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ocogym.sets import Spectrahedron
from ocogym.support.arrays import Array, apply, combine, dot

TOLERANCE = 1e-9
ITERATIONS = 40
# From some of the batch's rows, and their x, to F's gradient and Hessian.
Derivatives = Callable[[Array, Array], tuple[Array, Array]]


class Rows(NamedTuple):
    slopes: Array
    limits: Array
    ceilings: Array
    softness: Array


class Basis:
    """Between a set's vectors and its matrices, by products that each row rounds alike."""

    def __init__(self, region: Spectrahedron) -> None:
        self.order, self.flat = (
            region.order,
            region.matrix(np.eye(region.size)).reshape(region.size, -1),
        )
        self.identity = region.vector(np.eye(region.order))

    def matrix(self, vectors: Array) -> Array:
        return combine(vectors, self.flat).reshape(*vectors.shape[:-1], self.order, self.order)

    def vector(self, matrices: Array) -> Array:
        return apply(self.flat, matrices.reshape(*matrices.shape[:-2], -1))

    def sandwich(self, left: Array, right: Array) -> Array:
        """The matrix of X -> left X right, made symmetric."""
        size = self.order**2
        products = left[:, :, None, :, None] * right[:, None, :, None, :]
        return np.asarray(self.flat @ products.reshape(-1, size, size) @ self.flat.T)


def minimise(basis: Basis, derivatives: Derivatives, rows: Rows) -> tuple[Array, Array]:
    """The decisions, and which of them are certified."""
    count = len(rows.limits)
    slopes = np.vstack([rows.slopes, basis.identity])
    ends = np.full((count, 1), 1.0), np.full((count, 1), np.inf), np.zeros((count, 1))
    limits, ceilings, softness = (np.hstack(pair) for pair in zip(rows[1:], ends, strict=True))
    is_capped = np.isfinite(ceilings)
    ceilings = np.where(is_capped, np.maximum(ceilings, 1e-30), np.inf)
    cones = np.tile([0.3 * basis.identity / basis.order, 3 * basis.identity], (count, 1, 1))
    m = np.minimum(ceilings / 2, 1.0)
    room = np.where(is_capped, ceilings - m, 1.0)
    pairs = np.stack([m, 0.3 / m, room, is_capped * 0.3 / room], axis=1)
    answers, certified = np.empty((count, len(basis.identity))), np.zeros(count, dtype=bool)
    live, centring, degree = (
        np.arange(count),
        np.full(count, 0.2),
        basis.order + (1 + is_capped).sum(axis=1),
    )

    for _ in range(ITERATIONS):
        (x, z), (m, s, room, e) = cones.swapaxes(0, 1), pairs.swapaxes(0, 1)
        gradient, hessian = derivatives(live, x)
        values, gap = apply(slopes, x) - limits, dot(x, z) + dot(m, s) + dot(room, e)
        size = 1 + np.abs(dot(gradient, x))
        if (near := gap < TOLERANCE * size).any():
            near[near] = (
                _gap(
                    basis,
                    slopes[:-1],
                    *(a[near] for a in (x, gradient, m, values, ceilings, softness)),
                )
                < TOLERANCE * size[near]
            )
        answers[live], certified[live] = x, near
        if not (going := ~near & (gap > 1e-15 * size)).all():
            if not going.any():
                break
            kept = (
                live,
                cones,
                pairs,
                limits,
                ceilings,
                softness,
                is_capped,
                centring,
                degree,
                gradient,
                hessian,
                values,
                gap,
            )
            (
                live,
                cones,
                pairs,
                limits,
                ceilings,
                softness,
                is_capped,
                centring,
                degree,
                gradient,
                hessian,
                values,
                gap,
            ) = (a[going] for a in kept)
            (x, z), (m, s, room, e) = cones.swapaxes(0, 1), pairs.swapaxes(0, 1)

        mu, matrices = (centring * gap / degree)[:, None], basis.matrix(cones)
        roots = np.linalg.inv(np.linalg.cholesky(matrices))
        inverse = roots[:, 0].swapaxes(1, 2) @ roots[:, 0]
        barrier, pull = basis.sandwich(inverse, matrices[:, 1]), mu * basis.vector(inverse)
        give = softness + s / m + e / room
        shortfall = values - softness * m + mu / m - is_capped * mu / room
        system = hessian + barrier + (slopes.T / give[:, None]) @ slopes
        right = pull - gradient - combine(m + shortfall / give, slopes)
        dx = np.linalg.solve(system, right[..., None])[..., 0]
        dm = (apply(slopes, dx) + shortfall) / give
        moves = np.stack([dx, pull - z - apply(barrier, dx)], axis=1)
        shifts = np.stack(
            [dm, (mu - s * dm) / m - s, -dm * is_capped, is_capped * (mu + e * dm) / room - e],
            axis=1,
        )

        lowest = np.linalg.eigvalsh(roots @ basis.matrix(moves) @ roots.swapaxes(2, 3))[..., 0].min(
            axis=1
        )
        lowest = np.minimum(lowest, (shifts / np.maximum(pairs, 1e-300)).min(axis=(1, 2)))
        step = 0.97 / np.maximum(-lowest, 0.97)
        cones, pairs = cones + step[:, None, None] * moves, pairs + step[:, None, None] * shifts
        centring = np.clip((1 - step) ** 2, 0.06, 0.5)
    return answers, certified


def _gap(basis: Basis, slopes: Array, x: Array, gradient: Array, *by_row: Array) -> Array:
    """How far above the optimum x can be; infinite if it breaks a hard row."""
    is_feasible = ((by_row[1] <= TOLERANCE) | np.isfinite(by_row[2])).all(axis=1)
    m, values, ceilings, softness = (part[:, :-1] for part in by_row)
    wanted = np.where(
        softness > 0, values / np.maximum(softness, 1e-300), np.where(values > 0, np.inf, 0)
    )
    best = np.where(np.isfinite(ceilings), np.clip(wanted, 0.0, ceilings), 0.0)
    unpaid = ((best - m) * values - softness * (best**2 - m**2) / 2).sum(axis=1)
    tilt = gradient + combine(m, slopes)
    least = np.minimum(np.linalg.eigvalsh(basis.matrix(tilt))[:, 0], 0.0)
    return np.where(is_feasible, unpaid + dot(tilt, x) - least, np.inf)

"""Convex programs known only through values and gradients.

SLSQP finds a point. Cutting planes then prove it optimal, or improve it until they do: tangents
underestimate a convex function, so minimising over them bounds the optimum from below.
"""

import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ocogym.sets import Ball, Box, FeasibleSet, Simplex
from ocogym.solvers.conic import Conic, SolverError
from ocogym.support.arrays import Array, positive
from ocogym.support.errors import UnsupportedError, UserError

Loss = Callable[[Array], tuple[float, Array]]
Constraints = Callable[[Array], tuple[Array, Array]]

TOLERANCE = 1e-6


def unconstrained(x: Array) -> tuple[Array, Array]:
    return np.zeros(0), np.zeros((0, len(x)))


def _smooth_form(region: FeasibleSet) -> tuple[Array, Array, Constraints]:
    """The set as bounds and smooth inequalities h(x) <= 0."""
    ones = np.ones((1, region.size))
    if isinstance(region, Box):
        budget, unit = min(region.budget, region.upper.sum() + 1), region.diameter or 1.0
        return region.lower, region.upper, lambda x: ((ones @ x - budget) / unit, ones / unit)
    if isinstance(region, Simplex):
        both = np.vstack([ones, -ones])
        return 0 * ones[0], ones[0], lambda x: (both @ x - [1, -1], both)
    if isinstance(region, Ball):
        centre, radius = region.centre, region.radius

        def outside(x: Array) -> tuple[Array, Array]:
            offset = (x - centre)[None] / radius
            return (offset**2).sum(axis=1) - 1, 2 * offset / radius

        return centre - radius, centre + radius, outside
    raise UnsupportedError("state a problem over matrices in CVXPY form, with program=")


def _sizes(loss: Loss, constraints: Constraints, region: FeasibleSet) -> tuple[float, Array]:
    """How much the loss and each constraint vary over the set."""
    probe = region.decision_for(np.linspace(0.3, 0.7, region.actions))
    slope = float(np.abs(loss(probe)[1]) @ region.ranges)
    values, jacobian = constraints(probe)
    sizes = np.abs(jacobian) @ region.ranges + np.abs(values)
    return slope or 1.0, np.where(sizes > 0, sizes, 1.0)


def descend(
    loss: Loss,
    constraints: Constraints,
    region: FeasibleSet,
    weights: Array | None = None,
    allowance: float | None = None,
) -> Array:
    """Minimise loss + weights . [g]+ with sum [g]+ <= allowance; given neither, with g <= 0."""
    from scipy.optimize import minimize

    lower, upper, inside = _smooth_form(region)
    size, span = region.size, np.where(upper > lower, upper - lower, 1.0)
    scale, sizes = _sizes(loss, constraints, region)
    total = float(sizes.sum()) or 1.0
    slacks = 0 if weights is None and allowance is None else len(sizes)
    prices = np.zeros(slacks) if weights is None else weights * sizes
    scale += float(prices.max(initial=0.0)) * 1e-2

    def objective(z: Array) -> tuple[float, Array]:
        value, gradient = loss(lower + span * z[:size])
        return float(value + prices @ z[size:]) / scale, np.append(gradient * span, prices) / scale

    latest: dict[bytes, tuple[Array, Array]] = {}

    def room(z: Array) -> tuple[Array, Array]:
        if z.tobytes() not in latest:
            x = lower + span * z[:size]
            (values, jacobian), (walls, normals) = constraints(x), inside(x)
            rows = np.zeros((len(values) + len(walls) + 1, len(z)))
            rows[:-1, :size] = np.vstack([-jacobian / sizes[:, None], -normals]) * span
            rows[:slacks, size:], rows[-1, size:] = np.eye(slacks), -sizes[:slacks] / total
            spare = 1e9 if allowance is None else allowance / total
            margins = np.concatenate([-values / sizes, -walls, [spare]])
            latest.clear()
            latest[z.tobytes()] = margins + rows[:, size:] @ z[size:], rows
        return latest[z.tobytes()]

    excess = positive(constraints(region.centre)[0] / sizes)[:slacks]
    bounds: list[Any] = [(0.0, top) for top in (upper - lower) / span] + [(0.0, None)] * slacks
    found = minimize(
        objective,
        np.append((region.centre - lower) / span, excess),
        jac=True,
        method="SLSQP",
        bounds=bounds,
        constraints={"type": "ineq", "fun": lambda z: room(z)[0], "jac": lambda z: room(z)[1]},
        options={"ftol": 1e-15, "maxiter": 200},
    )
    return region.project(lower + span * found.x[:size])


def _prove(loss: Loss, constraints: Constraints, region: FeasibleSet, best: Array) -> Array:
    """Improve a feasible point by cutting planes until it is within the tolerance of optimal."""
    scale, sizes = _sizes(loss, constraints, region)
    first = cost = loss(best)[0]
    tolerance = TOLERANCE * max(abs(cost), 1e-2 * scale)
    points, cuts = [best], []
    for _ in range(200):
        for point in points:
            (value, gradient), (values, jacobian) = loss(point), constraints(point)
            if value < cost and (values <= 1e-9 * sizes).all():
                best, cost = point, value
            rows = np.vstack([gradient / scale, jacobian / sizes[:, None]])
            cuts.append((np.append((value - first) / scale, values / sizes) - rows @ point, rows))
        conic = Conic()
        x, height = conic.variables(region.size), conic.variables(1)
        conic.linear[height] = 1.0
        region.constrain(conic, x)
        offsets, rows = (np.concatenate(part) for part in zip(*cuts, strict=True))
        lifts = np.tile(np.eye(1 + len(sizes), 1), (len(cuts), 1))
        conic.add("nonnegative", 1e-9 * (1 - lifts[:, 0]) - offsets, (-rows, x), (lifts, height))
        try:
            solution = conic.solve()[0]
        except SolverError:
            break
        gap = cost - first - solution[height[0]] * scale
        if gap < -1e-5 * scale:
            raise UserError(
                "a tangent lies above the loss: it is not convex, or a gradient is wrong"
            )
        if gap <= tolerance:
            return best
        lowest = region.project(solution[x])
        points = [best + share * (lowest - best) for share in (1e-3, 0.1, 1.0)]
    warnings.warn(
        "a slot's optimum could not be proven to 1e-6, so regret may be understated; "
        "check that the problem is convex, or state it in CVXPY form",
        stacklevel=2,
    )
    return best


def _remembering(function: Callable[[Array], Any]) -> Callable[[Array], Any]:
    """Scaling, descent and proof ask about the same points, and a user's function is slow."""
    known = cache(lambda point: function(np.frombuffer(point).copy()))
    return lambda x: known(x.tobytes())


def optimum(loss: Loss, constraints: Constraints, region: FeasibleSet) -> tuple[Array, bool]:
    """The cheapest of the least-violating points, and whether it violates."""
    loss, constraints = _remembering(loss), _remembering(constraints)
    sizes = _sizes(loss, constraints, region)[1]
    point = descend(loss, constraints, region)
    if (constraints(point)[0] <= 1e-9 * sizes).all():
        return _prove(loss, constraints, region, point), False

    def violation(x: Array) -> tuple[float, Array]:
        values, jacobian = constraints(x)
        return float(positive(values).sum()), (values > 0) @ jacobian

    def nothing(x: Array) -> tuple[float, Array]:
        return 0.0, np.zeros(len(x))

    safest = descend(nothing, constraints, region, weights=np.full(len(sizes), 1 / sizes.max()))
    safest = _prove(violation, unconstrained, region, safest)
    least = violation(safest)[0]
    allowance = least + 1e-11 * sizes.sum()

    def beyond(x: Array) -> tuple[Array, Array]:
        value, gradient = violation(x)
        return np.array([value - allowance]), gradient[None]

    point = descend(loss, constraints, region, allowance=allowance)
    point = point if beyond(point)[0][0] <= 1e-9 * sizes.sum() else safest
    return _prove(loss, beyond, region, point), bool(least > 1e-8 * sizes.sum())

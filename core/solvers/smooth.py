"""Convex programs known only through values and gradients.

SLSQP finds a point. Cutting planes then prove it optimal, or improve it until they do: tangents
underestimate a convex function, so minimising over them bounds the optimum from below.
"""

import warnings
from collections.abc import Callable
from functools import cache

import numpy as np

from ocogym.sets import Ball, Box, FeasibleSet, Simplex
from ocogym.solvers.conic import Conic, SolverError
from ocogym.support.arrays import Array, positive
from ocogym.support.errors import UnsupportedError, UserError

# From a point to some functions' values and gradients. In a program, the loss comes before g.
Tangents = Callable[[Array], tuple[Array, Array]]

TOLERANCE = 1e-6


class Smooth:
    """A program over a set. `sizes` says how much the loss and each constraint vary there."""

    def __init__(self, tangents: Tangents, region: FeasibleSet) -> None:
        # Descent and proof ask about the same points, and a user's function is slow.
        self._known = cache(lambda point: tangents(np.frombuffer(point).copy()))
        self._region = region
        values, slopes = self.at(region.decision_for(_probe(region.actions)))
        sizes = np.abs(slopes) @ region.ranges
        sizes[1:] += np.abs(values[1:])
        self.sizes = np.where(sizes > 0, sizes, 1.0)

    def at(self, x: Array) -> tuple[Array, Array]:
        return self._known(x.tobytes())

    def descend(self, weights: Array | None = None, allowance: float | None = None) -> Array:
        """Minimise loss + weights . [g]+ with sum [g]+ <= allowance; given neither, with g <= 0."""
        from scipy.optimize import Bounds, minimize

        region, sizes = self._region, self.sizes[1:]
        lower, upper, inside = _smooth_form(region)
        size, span = region.size, np.where(upper > lower, upper - lower, 1.0)
        slacks = 0 if weights is None and allowance is None else len(sizes)
        prices = np.zeros(slacks) if weights is None else weights * sizes
        scale = self.sizes[0] + 1e-2 * prices.max(initial=0.0)
        start = (region.centre - lower) / span
        start = np.append(start, positive(self.at(lower + span * start)[0][1:] / sizes)[:slacks])

        # SLSQP's variables are x as shares of the spans, and then the slacks. Its functions are the
        # objective and then the margins: of g, of the set's walls, and of the allowance.
        walls = slice(len(self.sizes), len(self.sizes) + len(inside(lower)[0]))
        factors = np.append(1 / scale, -1 / sizes)
        fixed = np.zeros((walls.stop + (allowance is not None), 1 + slacks))
        fixed[0, 1:], fixed[1 : 1 + slacks, 1:] = prices / scale, np.eye(slacks)
        if allowance is not None:
            fixed[-1] = np.append(allowance, -sizes) / (sizes.sum() or 1.0)

        @cache
        def scaled(point: bytes) -> tuple[Array, Array]:
            z = np.frombuffer(point)
            x = lower + span * z[:size]
            (values, slopes), (outside, normals) = self.at(x), inside(x)
            levels, rows = fixed[:, 0] + fixed[:, 1:] @ z[size:], np.zeros((len(fixed), len(z)))
            levels[: walls.start] += factors * values
            levels[walls], rows[walls, :size] = -outside, -normals * span
            rows[: walls.start, :size] = factors[:, None] * slopes * span
            rows[:, size:] = fixed[:, 1:]
            return levels, rows

        def part(order: int, rows: int | slice) -> Callable[[Array], Array]:
            return lambda z: scaled(z.tobytes())[order][rows]

        margins = slice(1, None)
        found = minimize(
            part(0, 0),
            start,
            jac=part(1, 0),
            method="SLSQP",
            bounds=Bounds(0.0, np.append((upper - lower) / span, np.full(slacks, np.inf))),
            constraints={"type": "ineq", "fun": part(0, margins), "jac": part(1, margins)},
            options={"ftol": 1e-15, "maxiter": 200},
        )
        return region.project(lower + span * found.x[:size])

    def is_feasible(self, x: Array) -> bool:
        return bool((self.at(x)[0][1:] <= 1e-9 * self.sizes[1:]).all())

    def prove(self, best: Array) -> Array:
        """Improve a feasible point by cutting planes until it is optimal within the tolerance."""
        region, sizes, is_loss = self._region, self.sizes, np.eye(len(self.sizes), 1)
        first = cost = self.at(best)[0][0]
        tolerance = TOLERANCE * max(abs(cost), 1e-2 * sizes[0])
        points, cuts = [best], []
        for _ in range(200):
            for point in points:
                values, slopes = self.at(point)
                if values[0] < cost and self.is_feasible(point):
                    best, cost = point, values[0]
                rows = slopes / sizes[:, None]
                cuts.append(
                    ((values - first * is_loss[:, 0]) / sizes - rows @ point, rows, is_loss)
                )
            conic = Conic()
            x, height = conic.variables(region.size), conic.variables(1)
            conic.linear[height] = 1.0
            region.constrain(conic, x)
            offsets, rows, lifts = (np.concatenate(part) for part in zip(*cuts, strict=True))
            conic.add(
                "nonnegative", 1e-9 * (1 - lifts[:, 0]) - offsets, (-rows, x), (lifts, height)
            )
            try:
                solution = conic.solve()[0]
            except SolverError:
                break
            gap = cost - first - solution[height[0]] * sizes[0]
            if gap < -1e-5 * sizes[0]:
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


def optimum(tangents: Tangents, region: FeasibleSet) -> tuple[Array, bool]:
    """The cheapest of the least-violating points, and whether it violates."""
    program = Smooth(tangents, region)
    if program.is_feasible(point := program.descend()):
        return program.prove(point), False

    def without_loss(x: Array) -> tuple[Array, Array]:
        values, slopes = program.at(x)
        return np.append(0.0, values[1:]), np.vstack([0 * x, slopes[1:]])

    def violation(x: Array) -> tuple[Array, Array]:
        values, slopes = (part[1:] for part in program.at(x))
        return positive(values).sum(keepdims=True), (values > 0)[None] @ slopes

    sizes = program.sizes[1:]
    safest = Smooth(without_loss, region).descend(np.full(len(sizes), 1 / sizes.max()))
    safest = Smooth(violation, region).prove(safest)
    least = violation(safest)[0][0]
    allowance = least + 1e-11 * sizes.sum()

    def allowing(x: Array) -> tuple[Array, Array]:
        (values, slopes), (total, slope) = program.at(x), violation(x)
        return np.append(values[0], total - allowance), np.vstack([slopes[0], slope])

    point = program.descend(allowance=allowance)
    point = point if allowing(point)[0][1] <= 1e-9 * sizes.sum() else safest
    return Smooth(allowing, region).prove(point), bool(least > 1e-8 * sizes.sum())


@cache
def _probe(size: int) -> Array:
    return np.linspace(0.3, 0.7, size)


def _smooth_form(region: FeasibleSet) -> tuple[Array, Array, Tangents]:
    """The set as bounds and smooth inequalities h(x) <= 0."""
    ones = np.ones((1, region.size))
    if isinstance(region, Box):
        unit = region.diameter or 1.0
        budget, normal = min(region.budget, region.upper.sum() + 1) / unit, ones / unit
        return region.lower, region.upper, lambda x: (normal @ x - budget, normal)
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

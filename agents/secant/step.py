"""The best decision under a quadratic model of the loss, and linear constraints with a penalty.

    minimise    slope . d + (weights . d^2 + |roots d|^2) / 2 + penalty(values + jacobian d)

over the feasible decisions x = point + d. Curved constraints are linearised at the point, and their
curvature is added to the loss's at the last multipliers, as in sequential quadratic programming.
Where that is too rough for the step, they are linearised once more at its end.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from ocogym.agents.secant.constraints import Bowl
from ocogym.agents.secant.curvature import Quadratic
from ocogym.agents.secant.regression import TINY
from ocogym.sets import Box, FeasibleSet
from ocogym.solvers.conic import Conic, SolverError
from ocogym.solvers.interior.slots import Ranges, SlotProgram
from ocogym.solvers.interior.solve import solve
from ocogym.solvers.penalty import Penalty
from ocogym.support.arrays import Array, apply, combine, positive

NEGLIGIBLE = 0.01  # of the range of a constraint's forecast errors: a tangent may be so far off
BINDING = 1e-6  # of the violation weight: a smaller multiplier is the solver's rounding
USUAL_STEP = 0.1  # of the set's diameter

RowSolver = Callable[[int], tuple[Array, Array]]  # from an episode to its decision and multipliers


class Step(NamedTuple):
    """The symbols above, for a batch of episodes."""

    point: Array
    slope: Array
    weights: Array
    roots: Array
    values: Array
    jacobian: Array
    penalty: Penalty


class Outlook(NamedTuple):
    """The models of the next slot: the constraints have these `values` at the `loss`'s point."""

    loss: Quadratic
    bowl: Bowl
    values: Array
    penalty: Penalty

    def step_from(self, point: Array, multipliers: Array) -> Step:
        """The program around a `point`, with the constraints' curvature at these `multipliers`."""
        weights = self.loss.flat
        if self.bowl.curvatures is not None:
            weights = weights + combine(positive(multipliers), self.bowl.curvatures)
        return Step(
            point=point,
            slope=self.loss.slope_at(point),
            weights=weights,
            roots=self.loss.roots,
            values=self.values + self.bowl.rise(self.loss.point, point),
            jacobian=self.bowl.slopes_at(point),
            penalty=self.penalty,
        )

    def is_too_curved(self, decisions: Array) -> Array:
        """In which episodes the constraints' tangents are off at these `decisions`."""
        if self.bowl.curvatures is None:
            return np.zeros(len(decisions), bool)
        missed = apply(self.bowl.curvatures, (decisions - self.loss.point) ** 2) / 2
        return np.asarray((missed > NEGLIGIBLE * self.penalty.widths.sum(axis=1)).any(axis=1))


def best_decision(
    outlook: Outlook, multipliers: Array, region: FeasibleSet, bounds: tuple[Array, Array] | None
) -> tuple[Array, Array]:
    """The decisions of a batch, and their multipliers.

    Args:
        outlook: the models.
        multipliers: those of the last decisions.
        region: the feasible set.
        bounds: for a box, the least and the most of each entry.
    """
    decisions = outlook.loss.point.copy()
    multipliers = multipliers.copy()

    def improve(rows: Array) -> None:
        steps = outlook.step_from(decisions.copy(), multipliers)
        solve_row: RowSolver = partial(in_any_set, steps, region)
        if isinstance(region, Box) and bounds:
            likely = multipliers > BINDING * outlook.penalty.weights
            budget = region.budget if region.budget < region.upper.sum() else math.inf
            solve_row = in_box(steps, *bounds, budget, likely)
        for row in rows.tolist():
            with suppress(SolverError):  # a model can be badly scaled after a jump; wait a slot
                decisions[row], multipliers[row] = solve_row(row)

    improve(np.arange(len(decisions)))
    if (again := np.flatnonzero(outlook.is_too_curved(decisions))).size:
        improve(again)
    return decisions, multipliers


def in_box(steps: Step, lower: Array, upper: Array, budget: float, likely: Array) -> RowSolver:
    """For x from `lower` to `upper` and within a `budget`. The `likely` constraints bound last."""
    least = lower - steps.point
    ranges = None
    if math.isfinite(budget):
        lowest = least.sum(axis=1, keepdims=True)
        spare = np.maximum(budget - steps.point.sum(axis=1, keepdims=True), lowest)
        ranges = Ranges(np.ones((1, least.shape[1])), lowest, spare)
    # The roots stand in as balances, whose squared imbalance is |roots d|^2 / 2.
    batch = SlotProgram.of(
        quadratic_cost=steps.weights / 2,
        linear_cost=steps.slope,
        lower=least,
        upper=upper - steps.point,
        constraint_matrix=steps.jacobian[0],
        constraint_limits=-steps.values,
        imbalance_weight=0.5,
        ranges=ranges,
    ).with_penalty(steps.penalty)

    def solve_row(row: int) -> tuple[Array, Array]:
        roots = steps.roots[row, steps.roots[row].any(axis=1)]
        roots = roots if len(roots) else batch.signs
        own = batch.row(row)._replace(
            constraint_matrix=np.ascontiguousarray(steps.jacobian[row]),
            signs=roots,
            demand=np.zeros((1, len(roots))),
        )
        solution = solve(own, likely[row, None])
        return steps.point[row] + solution.decision[0], solution.prices[0, len(roots) :]

    return solve_row


def in_any_set(steps: Step, region: FeasibleSet, row: int) -> tuple[Array, Array]:
    """x within a `region` for the episode in a `row`, and the multipliers of the constraints."""
    step = Step(*(field[row] for field in steps[:-1]), steps.penalty.row(row))  # type: ignore[call-arg]
    length = region.diameter or 1.0
    hessian = np.diag(step.weights) + step.roots.T @ step.roots
    # The solver gets constraints and an objective whose usual sizes are about one.
    sizes = length * np.linalg.norm(step.jacobian, axis=1) + np.abs(step.values) + TINY
    bend = (USUAL_STEP * length) ** 2 * np.abs(hessian).max()
    scale = length * np.linalg.norm(step.slope) + bend + TINY
    conic = Conic()
    x = conic.variables(region.size)
    region.constrain(conic, x)
    conic.add_squares(hessian / (2 * scale), x)
    conic.linear[x] = (step.slope - hessian @ step.point) / scale
    values = conic.variables(len(sizes))
    at_zero = (step.values - step.jacobian @ step.point) / sizes
    rows = conic.add(
        "zero", -at_zero, (-step.jacobian / sizes[:, None], x), (np.eye(len(sizes)), values)
    )
    step.penalty.add_to(conic, values, sizes, scale)
    solution = conic.solve()
    return region.project(solution.variables[x]), solution.multipliers[rows] * scale / sizes

"""Each solver that is written by hand, beside a library on the work that users give it."""

from collections.abc import Iterator
from functools import partial
from typing import cast

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, minimize

from ocogym.agents.baselines import best_fixed
from ocogym.bench.speed.timing import Row, agree, faster, fastest, problem_of
from ocogym.envs.covariance.model import CovarianceModel
from ocogym.envs.dispatch.model import DispatchModel
from ocogym.envs.grid.model import GridModel
from ocogym.sets import Box
from ocogym.solvers.interior.solve import solve, solve_by_fallback
from ocogym.solvers.separable.fallback import solve_conic
from ocogym.solvers.separable.program import make_terms
from ocogym.support.arrays import Array

FEW = 30  # slots on which the library is timed


def solvers() -> Iterator[Row]:
    """The rows of this module."""
    yield _newton("EconDispatch-v0")
    yield _newton("EconDispatchRTS-v0")
    yield _interior()
    yield _covariance()
    yield _spectral(generators=20)
    yield _spectral(generators=1000)


def _newton(env_id: str) -> Row:
    problem = problem_of(env_id)
    model = cast(DispatchModel, problem.model)
    slots, _ = problem.sample(0, problem.block)
    objective = model.objective(slots)
    terms = make_terms(
        quadratic=objective.quadratic,
        linear=objective.linear,
        demand=objective.demand,
        limits=model.limits(slots),
    )
    ours, theirs = fastest(
        partial(model.solve, slots),
        lambda: [solve_conic(model.structure, terms.row(k)) for k in range(FEW)],
    )
    return faster(f"Newton's method, {env_id}", ours / len(slots), "Clarabel", theirs / FEW)


def _interior() -> Row:
    problem = problem_of("GridDispatch-v0")
    model = cast(GridModel, problem.model)
    slots = model.dynamics.without_state(problem.sample(0, FEW)[0])
    program = model.program(slots)
    program = program._replace(hinge_prices=np.full(program.constraint_limits.shape, 500.0))
    ours, theirs = fastest(
        partial(solve, program),
        lambda: [solve_by_fallback(program.row(k)) for k in range(len(slots))],
    )
    return faster("Interior points, grid", ours / len(slots), "Clarabel", theirs / len(slots))


def _covariance() -> Row:
    problem = problem_of("CovarianceControl-v0")
    model = cast(CovarianceModel, problem.model)
    slots, _ = problem.sample(0, problem.block)
    channels = model.named.view(slots, "channel")
    caps = model.named.view(slots, "caps")
    ours, theirs = fastest(
        partial(model.optimum, slots),
        lambda: [model.fallback.best_for_all(channels[k, None], caps[k]) for k in range(FEW)],
    )
    return faster("Interior points, covariance", ours / len(slots), "Clarabel", theirs / FEW)


def _spectral(generators: int) -> Row:
    problem = problem_of("EconDispatch-v0", generators=generators)
    box = cast(Box, problem.model.feasible_set)
    score = best_fixed.FreeScore(problem)
    widths = [share * problem.description.scales.constraint for share in best_fixed.ROUNDINGS]
    size = abs(score(widths[0], box.centre)[0])

    def scaled(width: float, shares: Array) -> tuple[float, Array]:
        value, gradient = score(width, box.lower + box.ranges * shares)
        return value / size, gradient * box.ranges / size

    def by_scipy() -> Array:
        shares = (box.centre - box.lower) / box.ranges
        budget = LinearConstraint(box.ranges, ub=box.budget - box.lower.sum())
        for width in widths:
            function = partial(scaled, width)
            options = {"ftol": 1e-9, "maxiter": best_fixed.EVALUATIONS}
            shares = minimize(
                function,
                shares,
                jac=True,
                method="SLSQP",
                bounds=Bounds(0, 1),
                constraints=budget,
                options=options,
            ).x
        return np.asarray(box.lower + box.ranges * shares)

    by_hand = partial(best_fixed.minimise_rounded, score, problem)
    agree(score(widths[-1], by_hand())[0], score(widths[-1], by_scipy())[0], 2e-2)
    ours, theirs = fastest(by_hand, by_scipy, rounds=0)
    return faster(f"Spectral steps, {generators:,} generators", ours, "SLSQP", theirs)

"""The other problems and users' own, against Pendulum's step and CVXPY's own solve."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, cast

import cvxpy as cp
import gymnasium as gym

from ocogym.bench.plan.plugins import import_plugin
from ocogym.bench.speed.timing import Row, agree, fastest, problem_of, slower, stepper
from ocogym.envs import register_problem
from ocogym.sets import Box

SOLVES = 104  # the slots of the charging example's episode


def _solver(env_id: str, program: Any, x: Any) -> Callable[[], None]:
    """CVXPY's parametrised solve of each slot of an episode."""
    problem = problem_of(env_id)
    model = problem.model
    region = cast(Box, model.feasible_set)
    slots = problem.sample(0, SOLVES)[0]
    box = [x >= region.lower, x <= region.upper]
    whole = cp.Problem(program.objective, program.constraints + box)

    def solve() -> None:
        for slot in slots:
            for parameter in whole.parameters():
                parameter.value = model.named.view(slot, parameter.name())
            whole.solve(cp.CLARABEL)

    solve()
    agree(model.loss_value(model.optimum(slots[-1:]).decision, slots[-1:])[0], whole.value, 1e-6)
    return solve


def own_problems() -> Iterator[Row]:
    """A step of a user's problem, beside CVXPY's solve of its slot."""
    example: Any = import_plugin("examples/ev_charging_cvxpy.py", Path())[0]
    x = example.x
    room = [cp.sum(x) <= example.headroom]
    cone = cp.Problem(
        cp.Minimize(example.price * cp.sum(x) + cp.norm(x - example.wanted)),
        [*room, cp.norm(x) <= 17],
    )
    region = Box(0, [11] * example.CARS)
    register_problem(
        "Conic-v0",
        feasible_set=region,
        series=example.series,
        program=cone,
        horizon=SOLVES,
        violation_weight=2,
    )
    quadratic = _solver("EVChargingCVXPY-v0", cp.Problem(cp.Minimize(example.loss), room), x)
    for name, env_id, solver, steps in [
        ("a quadratic CVXPY problem", "EVChargingCVXPY-v0", quadratic, 520),
        ("a conic CVXPY problem", "Conic-v0", _solver("Conic-v0", cone, x), 520),
        ("NumPy functions", "EVCharging-v0", quadratic, 520),
    ]:
        ours, theirs = fastest(stepper(gym.make(env_id), steps), solver)
        yield slower(f"A step of {name}", ours / steps, "CVXPY's solve", theirs / SOLVES)


def other_problems() -> Iterator[Row]:
    """A step of each, beside Gymnasium's Pendulum."""
    steps = 2000
    pendulum = stepper(gym.make("Pendulum-v1"), steps)
    for name, env_id in [
        ("tracking", "TrajectoryTracking-v0"),
        ("network allocation", "NetworkAllocation-v0"),
        ("covariance", "CovarianceControl-v0"),
    ]:
        ours, theirs = fastest(stepper(gym.make(env_id), steps), pendulum)
        yield slower(f"A step of {name}", ours / steps, "Pendulum", theirs / steps)

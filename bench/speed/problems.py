"""The other problems and users' own, against Pendulum's step and CVXPY's own solve."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import cvxpy as cp
import gymnasium as gym

from ocogym.bench import compare
from ocogym.bench.plan.plugins import import_plugin
from ocogym.bench.speed.timing import Row, agree, fastest, stepper
from ocogym.envs import register_problem

SOLVES = 104  # the slots of the charging example's episode


def _solver(env_id: str, program: Any, x: Any) -> Callable[[], None]:
    """CVXPY's parametrised solve of each slot of an episode."""
    problem: Any = gym.make(env_id).unwrapped.problem  # type: ignore[attr-defined]
    model, slots = problem.model, problem.sample(0, SOLVES)[0]
    box = [x >= model.feasible_set.lower, x <= model.feasible_set.upper]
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
    example: Any = import_plugin("examples/ev_charging_cvxpy.py", Path())[0]
    x, room = example.x, [cp.sum(example.x) <= example.headroom]
    cone = cp.Problem(
        cp.Minimize(example.price * cp.sum(x) + cp.norm(x - example.wanted)),
        [*room, cp.norm(x) <= 17],
    )
    region = example.Box(0, [11] * example.CARS)
    register_problem(
        "Conic-v0",
        feasible_set=region,
        series=example.series,
        program=cone,
        horizon=SOLVES,
        violation_weight=2,
    )
    quadratic = _solver("EVChargingCVXPY-v0", cp.Problem(cp.Minimize(example.loss), room), x)
    for name, env_id, solver, steps, target in [
        ("a quadratic CVXPY problem", "EVChargingCVXPY-v0", quadratic, 520, 0.4),
        ("a conic CVXPY problem", "Conic-v0", _solver("Conic-v0", cone, x), 520, 0.4),
        ("NumPy functions", "EVCharging-v0", quadratic, 520, 2),
        ("covariance", "CovarianceControl-v0", quadratic, 1100, 0.15),
    ]:
        ours, theirs = fastest(stepper(gym.make(env_id), steps), solver)
        ours, theirs = 1e6 * ours / steps, 1e6 * theirs / SOLVES
        detail = f"{ours:,.0f} µs, CVXPY {theirs:,.0f} µs"
        yield Row(f"A step of {name}: times CVXPY's solve", detail, ours / theirs, "<=", target)
    comparing = partial(compare, "EVChargingCVXPY-v0", ["gomsp", "coldq", "constant"])
    ours, theirs = fastest(comparing, quadratic, rounds=2)
    detail = f"{ours:.2f} s, CVXPY {1e6 * theirs / SOLVES:,.0f} µs"
    yield Row(
        "Three agents on that problem: CVXPY solves", detail, ours * SOLVES / theirs, "<=", 2150
    )


def other_problems() -> Iterator[Row]:
    pendulum = stepper(gym.make("Pendulum-v1"), 4000)
    for name, env_id, target in [
        ("tracking", "TrajectoryTracking-v0", 3),
        ("network allocation", "NetworkAllocation-v0", 6),
    ]:
        ours, theirs = (1e6 * t / 4000 for t in fastest(stepper(gym.make(env_id), 4000), pendulum))
        detail = f"{ours:.1f} µs, Pendulum {theirs:.1f} µs"
        yield Row(f"A step of {name}: times Pendulum's", detail, ours / theirs, "<=", target)
    decisions = []

    def foresee() -> None:
        decisions.append(
            compare("NetworkAllocation-v0", ["foresight"]).ranked[0].seconds_per_decision
        )

    theirs, ours = 1e6 * fastest(pendulum, foresee, rounds=2)[0] / 4000, 1e6 * min(decisions)
    detail = f"{ours:.0f} µs, Pendulum {theirs:.1f} µs"
    yield Row("Foresight on the network: times Pendulum's step", detail, ours / theirs, "<=", 34)

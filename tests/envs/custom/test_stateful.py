"""Users' problems with a state."""

import cvxpy as cp
import gymnasium as gym
import numpy as np
import pytest

from ocogym import Box, UserError
from ocogym.bench import compare
from ocogym.envs import register_problem

pytestmark = pytest.mark.filterwarnings("ignore:.*Overriding environment")


def test_the_home_battery_against_a_plan_by_hand(root):
    agents = ["mpc", "persistence", "foresight", "coldq", "constant"]
    result = compare(
        f"{root}/examples/home_battery.py:Home-v0", agents, settings={"horizon": 30}, seeds=1
    )
    problem = gym.make("Home-v0", horizon=30).unwrapped.problem
    price, load = (
        problem.model.named.view(problem.sample(0, 30)[0], name) for name in ("price", "load")
    )
    charge, discharge = (cp.Variable(30, bounds=[0, 3]) for _ in range(2))
    bought, stored = load + charge - discharge, 5 + cp.cumsum(0.95 * charge - discharge / 0.95)
    bill = price @ cp.pos(bought) + 0.005 * (cp.sum_squares(charge) + cp.sum_squares(discharge))
    excess = cp.sum(cp.pos(bought - 3) + cp.pos(-stored) + cp.pos(stored - 10))
    best = cp.Problem(cp.Minimize(bill + 2 * excess)).solve(cp.CLARABEL)
    total, regret = (
        result.estimate("mpc", metric).mean for metric in ("total_loss", "horizon_regret")
    )
    assert total - 30 * regret == pytest.approx(best, rel=1e-6)
    assert result.ranked[0].name == "mpc" and result.estimate("mpc").mean > 0 and not result.failed
    assert {"charge", "discharge"} < set(result.schedule("mpc"))


@pytest.mark.parametrize(
    ("loss", "dynamics", "cause"),
    [
        (
            lambda x, s: cp.sum_squares(x + s),
            lambda s, x, slot: np.clip(s + x, 0, 1),
            "must be linear",
        ),
        (lambda x, s: s @ x, lambda s, x, slot: s + x, "and the state together"),
        (lambda x, s: cp.sum(x + s), lambda s, x, slot: [1, 2], "must return 1 numbers"),
    ],
)
def test_mistakes_are_named(loss, dynamics, cause):
    register_problem(
        "Moving-v0",
        feasible_set=Box(0, [1]),
        series=lambda generator, slots: {"unused": np.ones(slots)},
        program=cp.Problem(cp.Minimize(loss(cp.Variable(1), cp.Parameter(1, name="state")))),
        initial_state=[0.5],
        dynamics=dynamics,
        horizon=3,
        violation_weight=1,
    )
    with pytest.raises(UserError, match=cause):
        gym.make("Moving-v0")

"""The paper's dispatch problem against CVXPY."""

import cvxpy as cp
import gymnasium as gym
import numpy as np
import pytest

from ocogym import UserError
from ocogym.bench import compare
from ocogym.bench.speed.dispatch import CvxpySlot


def test_the_default_is_the_papers_experiment():
    problem = gym.make("EconDispatch-v0").unwrapped.problem
    true, seen = problem.sample(0, 540)
    t = np.arange(1, 541)[:, None]
    assert (problem.warmup, problem.horizon, problem.violation_weight) == (40, 500, 10)
    for name, trend, spread, noise in [
        ("cost_quadratic", 0.5 * np.sin(np.pi * t / 50) + 5, 0.5, 0.2),
        ("cost_linear", 0.5 * np.sin(np.pi * t / 100) + 6, 0.2, 1),
        ("demand", 0.1 * np.cos(np.pi * t[:, 0] / 125) + 0.7, 0.2, 0),
        ("caps", 0.05 * np.cos(np.pi * t / 50) + 0.2, 1, 0),
    ]:
        chance = (problem.model.named.view(true, name) - trend) / spread
        assert 0 <= chance.min() < 0.02 and 0.98 < chance.max() <= 1
        assert problem.model.named.view(seen - true, name).std() == pytest.approx(noise, rel=0.03)


@pytest.mark.parametrize(
    ("env_id", "settings"),
    [
        ("EconDispatch-v0", {}),
        ("EconDispatch-v0", {"min_output": 0.005, "max_output": 0.04, "shared_costs": True}),
        ("EconDispatch-v0", {"max_output": 0.1, "budget": None}),
        ("EconDispatchRTS-v0", {"horizon": 105_408, "warmup": 0}),
    ],
)
def test_optima_match_cvxpy(env_id, settings):
    problem = gym.make(env_id, **settings).unwrapped.problem
    model, slots = problem.model, problem.sample(0, 25)[0]
    answer = model.solve(slots)
    assert not answer.fell_back.any()
    expected = list(map(CvxpySlot(model), slots))
    np.testing.assert_allclose(
        model.loss(answer.decision, slots)[0], expected, rtol=1e-6, atol=1e-5
    )


def test_static_regret_matches_cvxpy():
    settings = {"generators": 4, "constraints": 2, "horizon": 30, "warmup": 5}
    problem = gym.make("EconDispatch-v0", **settings).unwrapped.problem
    a, b, d, caps = np.split(problem.sample(0, 35)[0][5:], [4, 8, 9], axis=1)
    x, plant = cp.Variable(4, nonneg=True), problem.model.structure
    loss = a.sum(0) @ x**2 + b.sum(0) @ x + 20 * cp.sum_squares(cp.sum(x) - d)
    rules = [cp.sum(x) <= 1, plant.curvatures @ x**2 + plant.slopes @ x <= caps.min(0)]
    best = cp.Problem(cp.Minimize(loss), rules).solve(cp.CLARABEL)
    result = compare("EconDispatch-v0", ["sdg"], settings=settings, seeds=1)
    total, regret = (result.estimate("sdg", m).mean for m in ("total_loss", "static_regret"))
    assert total - 30 * regret == pytest.approx(best, rel=1e-6)


def test_slots_without_a_feasible_point_are_flagged_and_counted():
    settings = {"min_output": 0.03, "horizon": 50}
    result = compare("EconDispatch-v0", ["gomsp", "mosp", "sdg"], settings=settings, seeds=1)
    problem = gym.make("EconDispatch-v0", **settings).unwrapped.problem
    slots = problem.sample(0, 90)[0][40:]
    short = problem.model.constraints(np.full((50, 20), 0.03), slots)[0].max(axis=1) > 0
    assert 0 < short.sum() == result.estimate("sdg", "infeasible_slots").mean < 50
    assert result.summary()["tadr"].notna().all() and result.summary()["static_regret"].isna().all()


def test_sizes_past_the_limits_are_refused():
    with pytest.raises(UserError, match="decisions x constraints"):
        gym.make("EconDispatch-v0", generators=10**9)
    with pytest.raises(UserError, match="100,000 constraints"):
        gym.make("EconDispatch-v0", generators=2, constraints=10**5)
    with pytest.raises(UserError, match="slots x decisions x constraints"):
        gym.make("EconDispatch-v0", generators=10**5, horizon=10**7)

"""Problems that users state themselves."""

import copy
import pickle

import cvxpy as cp
import gymnasium as gym
import numpy as np
import pytest

from ocogym import Ball, Box, Simplex, Spectrahedron, UserError
from ocogym.agents import Random
from ocogym.bench import compare
from ocogym.envs import register_problem

pytestmark = pytest.mark.filterwarnings("ignore:.*Overriding environment", "error:a slot's optimum")


def series(generator, slots, level=0.3):
    return {
        "aim": generator.uniform(0, 1, (slots, 3)),
        "cap": level + generator.uniform(0, 0.2, slots),
    }


def state(env_id, **parts):
    common = {
        "feasible_set": Box(0, [1, 1, 1]),
        "series": series,
        "horizon": 6,
        "violation_weight": 3,
    }
    register_problem(env_id, **{**common, **parts})


def program(shape):
    x, aim, cap = cp.Variable(3), cp.Parameter(3, name="aim"), cp.Parameter(name="cap")
    return cp.Problem(cp.Minimize(shape(x - aim)), [x[0] + x[1] <= cap, cp.sum_squares(x) <= 2])


@pytest.mark.parametrize("region", [Box(0, [1, 1, 1], 1.2), Ball([0.5, 0.5, 0], 0.9), Simplex(3)])
@pytest.mark.parametrize("level", [0.3, -1.0])
@pytest.mark.parametrize("power", [1, 2])
def test_callables_agree_with_cvxpy(region, level, power, play):
    state(
        "Callables-v0",
        feasible_set=region,
        loss=lambda x, slot: (np.abs(x - slot.aim) ** power).sum(),
        constraints=lambda x, slot: [x[0] + x[1] - slot.cap, x @ x - 2],
    )
    state(
        "Program-v0",
        feasible_set=region,
        program=program(cp.norm1 if power == 1 else cp.sum_squares),
    )
    envs = [gym.make(env_id, level=level) for env_id in ("Callables-v0", "Program-v0")]
    for ours, theirs in zip(*(play(env, Random(env)) for env in envs), strict=True):
        assert ours["infeasible"] == theirs["infeasible"] == (level < 0)
        assert ours["loss"] == pytest.approx(theirs["loss"])
        assert ours["optimal_loss"] == pytest.approx(
            theirs["optimal_loss"], abs=2e-6 if level > 0 else 2e-4
        )


def test_both_examples_give_the_same_comparison(root):
    agents = ["gomsp", "mosp", "sdg", "coldq", "constant", "malm", "foresight", "persistence"]
    numpy, cvxpy = (
        compare(f"{root}/examples/{name}", agents, settings={"horizon": 12}, seeds=2).summary()
        for name in ("ev_charging.py:EVCharging-v0", "ev_charging_cvxpy.py:EVChargingCVXPY-v0")
    )
    columns = ["score", "tadr", "taccv", "static_regret"]
    np.testing.assert_allclose(numpy[columns], cvxpy[columns], rtol=1e-3, atol=1e-3)


def test_a_program_over_matrices_is_copied_and_pickled(play):
    state("Matrices-v0", feasible_set=Spectrahedron(2), program=program(cp.sum_squares))
    env = gym.make("Matrices-v0")
    first = [info["optimal_loss"] for info in play(env, Random(env))]
    for twin in (copy.deepcopy(env.unwrapped), pickle.loads(pickle.dumps(env.unwrapped))):
        assert [info["optimal_loss"] for info in play(twin, Random(twin))] == pytest.approx(first)


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"loss": lambda x, slot: x @ x, "gradient": lambda x, slot: x}, "disagrees with finite"),
        ({"loss": lambda x, slot: x}, "one number"),
        ({"loss": lambda x, slot: x @ x, "noise": {"am": 1}}, "did you mean 'aim'"),
        ({"loss": lambda x, slot: x @ x, "series": lambda g, slots: {"a": [1]}}, "needs 6 rows"),
        ({"program": program(lambda e: -cp.sum_squares(e))}, "not convex"),
        (
            {"program": program(cp.norm1), "series": lambda g, n: {"cap": np.ones(n)}},
            "no parameter 'aim'",
        ),
    ],
)
def test_mistakes_are_named(parts, cause):
    state("Mistaken-v0", **parts)
    with pytest.raises(UserError, match=cause):
        gym.make("Mistaken-v0")


def test_a_users_keyword_wins_over_ours():
    def delayed(generator, slots, delay=0):
        return series(generator, slots, level=delay)

    state("Delayed-v0", series=delayed, loss=lambda x, slot: x @ x)
    env = gym.make("Delayed-v0", delay=7).unwrapped
    env.reset(seed=0)
    assert env.feedback(env.step(np.zeros(3))[0]).cap > 7

"""Each algorithm's update, against a step worked by hand.

The slot: x in [0, 10]^2, f = |x|^2, g = (x_1 + x_2 - 3, x_1^2 - 5), T = 4. Played at x = (2, 3),
the gradient is (4, 6), g = (2, -1), and the Jacobian's rows are (1, 1) and (4, 0).
"""

import math

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from ocogym import agents

X = np.array([[2.0, 3.0]])


@pytest.fixture(scope="module")
def env():
    return make()


def make(cost_linear=0):
    units = {
        "name": ["a", "b"],
        "pmin": 0,
        "pmax": 10,
        "cost_quadratic": 1,
        "cost_linear": cost_linear,
        "cost_fixed": 0,
    }
    fleet = pd.DataFrame({**units, "sum_linear": 1, "square_quadratic": [1, 0]})
    settings = {"imbalance_weight": 0, "price_noise": 0, "violation_weight": 2, "warmup": 0}
    return gym.make(
        "EconDispatch-v0", fleet=fleet, demand=[0] * 4, caps={"sum": 3, "square": 5}, **settings
    ).unwrapped


def step(env, agent, slot=1, **fields):
    env.reset(seed=0)
    for _ in range(slot):
        observation = env.step(env.action_for(X[0]))[0]
    state = agent.init(1)
    if fields:
        state = state._replace(
            decision=X, **{key: np.array([value], dtype=float) for key, value in fields.items()}
        )
    return agent.update(state, env.feedback(observation[None]))


def check(state, **expected):
    for key, value in expected.items():
        np.testing.assert_allclose(getattr(state, key)[0], value, atol=1e-7)


@pytest.mark.parametrize(
    ("settings", "score", "multipliers"),
    [
        ({}, [1.5, 2.3], [1.9, 1.8]),  # only the violated constraint pushes
        ({"power": 2}, [1.2, 2.0], [2.9, 1.8]),
        ({"h": "identity"}, [0.7, 2.3], [1.9, 1.3]),
        ({"h": lambda g: np.maximum(g, 0) ** 2}, [1.2, 2.0], [2.9, 1.8]),
        ({"h": (lambda g: 2 * g, lambda g: 0 * g + 2)}, [-0.2, 2.2], [2.9, 0.8]),
    ],
)
def test_gomsp(env, settings, score, multipliers):
    agent = agents.GOMSP(env, step_size=0.1, dual_step_size=0.5, regularization=0.2, **settings)
    state = step(env, agent, score=[2, 3], multipliers=[1, 2])
    check(state, score=score, decision=np.maximum(score, 0), multipliers=multipliers)


def test_gomsp_under_entropy_with_a_schedule_and_projected(env):
    agent = agents.GOMSP(env, "entropy", 0.5, step_size=lambda t: 0.2 / t, regularization=0)
    state = step(env, agent, slot=2, score=[2, 3], multipliers=[0, 0])
    check(state, decision=np.exp([0.6, 1.4]) - 0.5, multipliers=[0.2, 0])
    projected = agents.GOMSP(env, step_size=0.1, projected=True)
    check(step(env, projected, score=[-50, 50], multipliers=[0, 0]), decision=[1.6, 2.4])


def test_mosp(env):
    # With lambda = (2, 1.5): 4 + 2 + 3 x_1 + 10 (x_1 - 2) = 0 and 6 + 2 + 10 (x_2 - 3) = 0.
    check(
        step(env, agents.MOSP(env, 0.1, 0.5), multipliers=[1, 2]),
        multipliers=[2, 1.5],
        decision=[14 / 13, 2.2],
    )
    check(
        step(env, agents.MOSP(env, 0.1, 0.5, linearised=True), multipliers=[1, 2]),
        decision=[0.8, 2.2],
    )


def test_sdg_uses_the_multipliers_from_before_their_update():
    # With f = |x|^2 - 7 (x_1 + x_2) and lambda = (1, 2): 2 x_1 - 6 + 4 x_1 = 0 and 2 x_2 - 6 = 0.
    env = make(cost_linear=-7)
    check(
        step(env, agents.SDG(env, 0.5), multipliers=[1, 2]), decision=[1, 3], multipliers=[2, 1.5]
    )


def test_drift_plus_penalty(env):
    # V = 2, alpha = 10 and Q = (2, 4): x' = x - (2 (4, 6) + (18, 2)) / 20, Q' = [Q + g + J dx]+.
    state = step(env, agents.DriftPlusPenalty(env, 0.1, 0.5), multipliers=[1, 2])
    check(state, decision=[0.7, 2.3], multipliers=np.array([2 + 2 - 2, 0]) / 2)


def test_mahdavi(env):
    state = step(env, agents.Mahdavi(env, 0.1, 0.1, regularization=10), multipliers=[1, 2])
    check(state, decision=[0.7, 2.3], multipliers=[0.9 + 0.2, 1.8 - 0.1])


def test_jenatton(env):
    # At t = 4: eta = 0.1, theta = 0.5, mu = 0.4.
    state = step(env, agents.Jenatton(env, 0.2, 1.0), slot=4, multipliers=[1])
    check(state, decision=[1.5, 2.3], multipliers=[1 + 0.4 * (2 - 0.5)])


def test_clipped_ogd(env):
    # lambda = (5, 0)
    np.testing.assert_allclose(step(env, agents.ClippedOGD(env, 0.1, 4)), [[1.1, 1.9]])


def test_recoo(env):
    # At t = 4: gamma = 2, Q = (1 + 4, 2), prices (1, 0.4) and a step of 0.1; g_1 stays violated.
    agent = agents.RECOO(env, 0.2, penalty=0.1, unit=1, epsilon=0)
    check(step(env, agent, slot=4, multipliers=[1, 1]), multipliers=[5, 2], decision=[1.5, 2.3])


def test_coldq(env):
    # Q_1 = 0.75 * 8 + 2 = 8 exceeds the price of 5 at which the step lands on x_1 + x_2 = 3.
    agent = agents.COLDQ(env, 0.2, dual_step_size=1, floor=1, variation=0)
    check(step(env, agent, slot=4, multipliers=[8, 1]), multipliers=[8, 1], decision=[1.1, 1.9])


def test_sinha_vaze(env):
    scales = env.description.scales
    b = 1 / (2 * scales.gradient * math.sqrt(200))
    s = b * (np.array([4, 6]) + 0.25 * math.exp(0.25 * (3 + 2 * b)))
    state = step(env, agents.SinhaVaze(env, 1.0, penalty=1), queue=[3], squares=[1e-4])
    check(state, queue=[3 + 2 * b], decision=X[0] - s / math.sqrt(2 * (1e-4 + s @ s)))


def test_ader(env):
    # T = 4 gives two experts, with priors 3/4 and 1/4. The penalised gradient is (6, 8).
    agent = agents.Ader(env, 0.1, learning_rate=math.log(3) / 6)
    state = step(env, agent, experts=[[3, 3], [2, 3]])
    check(state, experts=[[2.4, 2.2], [0.8, 1.4]], decision=[1.6, 1.8])


def test_persistence():
    env = make(cost_linear=-6)  # the free optimum (3, 3) is cut to the cap on the sum
    np.testing.assert_allclose(step(env, agents.Persistence(env)), [[1.5, 1.5]], atol=1e-7)


def test_malm(env):
    # Only the sum's term acts: 2 x + [4 + (x1 + x2 - 3)] + (x - X) / 0.5 = 0.
    agent = agents.MALM(env, step_size=0.5, dual_step_size=1)
    check(step(env, agent, multipliers=[4, 0]), decision=[5 / 12, 11 / 12], multipliers=[7 / 3, 0])


@pytest.mark.parametrize(("residual", "signal"), [(False, 13 + 2 * 2), (True, 3 + 2 * 1)])
def test_bansap(env, residual, signal):
    agent = agents.BanSaP(
        env, step_size=0.1, dual_step_size=0.5, exploration=0.2, residual=residual
    )
    fields = {
        "point": [5, 5],
        "directions": [[0.6, -0.8]],
        "multipliers": [2, 0],
        "values": [10, 1, 0],
    }
    state, move = step(env, agent, slot=2, **fields), 0.1 * 2 * signal  # n = 2, and delta = 1
    check(state, point=[5 - 0.6 * move, 5 + 0.8 * move], multipliers=[3, 0])
    assert np.linalg.norm(state.decision - state.point) == pytest.approx(1)


def test_a_multiplier_never_decays_past_zero(env):
    agent = agents.Mahdavi(env, step_size=0.1, dual_step_size=0.5, regularization=1000)
    check(step(env, agent, multipliers=[4, 4]), multipliers=[1, 0])
    for kind, keys in [(agents.Mahdavi, ["step_size"]), (agents.GOMSP, [])]:
        highest = {
            key: values[1 % len(values)]
            for key, values in kind.search_space(env.description).items()
        }
        found = kind.from_search(env.description, highest, {})
        assert (
            0.9 < np.prod([found[key] for key in [*keys, "dual_step_size", "regularization"]]) <= 1
        )


@pytest.mark.parametrize("variation", [0.0, 0.4, 1.0])
def test_coldq_searches_for_the_step_of_one_slot(env, variation):
    found = agents.COLDQ.from_search(env.description, {"step_size": 2.0}, {"variation": variation})
    slot = env.description.horizon**0.5
    assert found["step_size"] / slot ** ((1 - variation) / 2) == pytest.approx(2, rel=5e-3)

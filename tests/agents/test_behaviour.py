"""Agents over whole episodes."""

import gymnasium as gym
import numpy as np
import pytest

from ocogym import agents, hcfit
from ocogym.agents.registry import AGENTS
from ocogym.bench import compare
from ocogym.bench.paper.studies import trace
from ocogym.bench.speed.dispatch import plain_gomsp

ENV = "EconDispatch-v0"


def test_the_papers_settings_match_a_separate_implementation():
    """Its means over 30 plants; between plants, TADR varies by 0.1 and TACCV by 0.005."""
    root = np.sqrt(500)
    expected = [
        (agents.GOMSP, {}, 0.82, 0.0168),
        (agents.GOMSP, {"power": 2}, 0.82, 0.0168),
        (agents.GOMSP, {"mirror": "euclidean"}, 2.94, 0.0292),
        (agents.MOSP, {}, 5.08, 0.0288),
        (agents.MOSP, {"step_size": 0.07 / root, "linearised": True}, 3.88, 0.0286),
        (agents.MOSP, {"step_size": 0.05 / root}, 0.58, 0.0152),
        (agents.SDG, {}, 0.31, 0.0183),
        (agents.Constant, {"decision": 0.03}, 0.10, 0.0076),
    ]
    measured = []
    for plant in range(16):
        env = gym.make(ENV, instance=plant).unwrapped
        made = {k: agent(env, **settings) for k, (agent, settings, *_) in enumerate(expected)}
        runs = trace(env.problem, made, [plant]).values()
        measured.append([[run.regret.mean(), run.constraints.clip(0).mean()] for run in runs])
    tadr, taccv = np.mean(measured, axis=0).T
    np.testing.assert_allclose(tadr, [row[2] for row in expected], atol=0.08)
    np.testing.assert_allclose(taccv, [row[3] for row in expected], atol=0.004)


def test_compare_equals_a_plain_loop_with_cvxpy():
    assert compare(ENV, ["gomsp"], seeds=1).estimate("gomsp", "tadr").mean == pytest.approx(
        plain_gomsp(0), rel=1e-5
    )


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("gomsp", {"h": "identity", "step_size": 0.01, "dual_step_size": 1, "regularization": 0}),
        (
            "gomsp",
            {
                "h": "identity",
                "mirror": "entropy",
                "step_size": 0.01,
                "dual_step_size": 1,
                "regularization": 0,
            },
        ),
        ("mosp", {}),
        ("sdg", {}),
        ("drift-plus-penalty", {}),
        ("mahdavi", {"regularization": 1e-3}),
        ("jenatton", {"step_size": 0.01, "regularization": 1e-3, "exponent": 0.2}),
        ("clipped-ogd", {"step_size": 5e-4, "regularization": 1.0}),
        ("recoo", {"step_size": 0.1}),
        ("coldq", {}),
        ("sinha-vaze", {"step_size": 0.03, "penalty": 600}),
        ("ader", {"step_size": 1e-4, "learning_rate": 1}),
        ("foresight", {}),
    ],
)
def test_convergence_on_a_static_problem_with_a_binding_cap(name, settings, play):
    still = {"randomness": 0, "drift": 0, "quadratic_noise": 0, "linear_noise": 0, "cap_level": 0.1}
    env = gym.make(ENV, generators=3, constraints=1, horizon=1500, violation_weight=30, **still)
    model, slot = env.unwrapped.problem.model, env.unwrapped.problem.sample(0, 1)[0]
    best = model.optimum(slot).decision
    assert model.constraints(best, slot)[0][0, 0] == pytest.approx(0, abs=1e-8)
    late = [info["decision"] for info in play(env, AGENTS[name](env, **settings))[-200:]]
    np.testing.assert_allclose(np.mean(late, axis=0), best[0], atol=0.01)


@pytest.mark.parametrize(
    ("env_id", "settings"),
    [
        (ENV, {}),
        (ENV, {"power": 2}),
        (ENV, {"h": "identity"}),
        ("CovarianceControl-v0", {"mirror": "entropy"}),
    ],
)
def test_lemma_1_and_the_fenchel_step_along_a_run(env_id, settings):
    env = gym.make(env_id, horizon=100, regret=False).unwrapped
    agent = agents.GOMSP(env, **settings)
    observation, state, states, values = env.reset(seed=0)[0], None, [], []
    for _ in range(100):
        action, state = agent.predict(observation, state)
        observation, *_, info = env.step(action)
        states.append(state), values.append(info["constraints"])
    mirror, centre = agent.mirror, env.description.feasible_set.centre
    sizes = [np.linalg.norm(state.multipliers) for state in states]
    assert max(sizes) > 0
    for t in range(1, 100):
        bound = sizes[t] / agent.dual_step_size + agent.regularization * sum(sizes[:t])
        assert hcfit(np.array(values[:t]), lambda g: agent.h(g)[0]).max() <= bound + 1e-9
        before, after = states[t - 1].score[0], states[t].score[0]
        move = after - before  # whose 2-norm bounds the dual norm of either map
        growth = (mirror(before) - centre) @ move + move @ move / (2 * mirror.strong_convexity)
        assert (
            mirror.fenchel_coupling(centre, after)
            <= mirror.fenchel_coupling(centre, before) + growth + 1e-9
        )


def test_defaults_are_stable_away_from_the_papers_problem():
    for env_id, settings in [
        ("EconDispatchRTS-v0", {"horizon": 300}),
        (ENV, {"generators": 300, "horizon": 100}),
    ]:
        names = ["gomsp", "gomsp:mirror=entropy", "mosp", "random"]
        summary = compare(env_id, names, settings=settings, seeds=2).summary()
        assert (summary["tadr"][:-1] < summary["tadr"]["random"]).all()

"""Each agent uses no more than it declares, and a channel gives no more than it should."""

import gymnasium as gym
import numpy as np
import pytest

from ocogym.agents import GOMSP
from ocogym.agents.base import SEES, sees_of
from ocogym.agents.registry import AGENTS, make_agent
from ocogym.bench import compare
from ocogym.registration import BUILTIN

ENV, SHORT = "EconDispatch-v0", {"horizon": 12, "warmup": 0}


def decisions(spec, change=lambda feedback: None, **settings):
    env = gym.make("TrajectoryTracking-v0" if spec == "mpc" else ENV, **SHORT, **settings).unwrapped
    agent, observation, state, played = make_agent(spec, env), env.reset(seed=0)[0], None, []
    for _ in range(12):
        action, state = agent.predict(observation, state)
        observation, *_, info = env.step(action)
        change(env.feedback(observation))
        played.append(info["decision"])
    return agent.sees, np.array(played)


def scrambling(*names):
    def change(feedback):
        for name in names:
            getattr(feedback, name)[...] += np.random.default_rng(0).random(
                getattr(feedback, name).shape
            )

    return change


@pytest.mark.parametrize("spec", [*AGENTS, "mosp:linearised=true", "bansap:residual=true"])
def test_the_declaration_holds(spec):
    sees, usual = decisions(spec)
    np.testing.assert_array_equal(decisions(spec, feedback=SEES[sees])[1], usual)
    if sees == "constraints":
        scrambled = decisions(spec, scrambling("cost_quadratic", "cost_linear", "demand"))[1]
        np.testing.assert_array_equal(scrambled, usual)
    elif sees in ("nothing", "training", "distribution"):
        scrambled = decisions(
            spec, scrambling("decision", "gradient", "constraints", "parameters")
        )[1]
        np.testing.assert_array_equal(scrambled, usual)
    elif sees == "model":  # and it is not claimed idly
        assert not np.array_equal(
            decisions(spec, scrambling("target" if spec == "mpc" else "demand"))[1], usual
        )


def test_an_agent_that_needs_more_is_skipped_and_a_users_is_undeclared():
    mine = type("Mine", (GOMSP,), {})
    result = compare(
        ENV, ["sdg", "gomsp", mine], settings={**SHORT, "feedback": "gradients"}, seeds=1
    )
    skipped, *played = result.to_dict()["agents"]
    assert "feedback=gradients" in skipped["skipped"] and not result.failed
    assert [agent["sees"] for agent in played] == ["gradients", "undeclared"]
    assert sees_of(type("Said", (GOMSP,), {"sees": "model"})) == "model"


@pytest.mark.parametrize("env_id", BUILTIN)
@pytest.mark.parametrize(("level", "delay"), [("values", 0), ("gradients", 2), ("model", 3)])
def test_levels_and_delays(env_id, level, delay):
    full, less = (
        gym.make(env_id, **SHORT, **more).unwrapped
        for more in ({}, {"feedback": level, "delay": delay})
    )
    actions, seen = np.random.default_rng(0).uniform(-1, 1, (6, *full.action_space.shape)), []
    for env in (full, less):
        env.reset(seed=9), env.step(actions[0])  # nothing of it may reach the next episode
        env.reset(seed=0)
        seen.append(env.feedback(np.array([env.step(action)[0] for action in actions])))
    given = {"values": 3, "gradients": 5, "model": 6}[level]
    for place, name in enumerate(
        ["decision", "loss", "constraints", "gradient", "jacobian", "parameters"]
    ):
        assert hasattr(seen[1], name) == (place < given)
        if place < given:
            np.testing.assert_array_equal(
                getattr(seen[1], name)[delay:], getattr(seen[0], name)[: 6 - delay]
            )
            assert name == "jacobian" or not getattr(seen[1], name)[:delay].any()
    np.testing.assert_array_equal(
        [seen[0].time, *seen[0].state.T], [seen[1].time, *seen[1].state.T]
    )

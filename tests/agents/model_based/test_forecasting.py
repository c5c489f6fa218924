"""Agents that forecast."""

import gymnasium as gym
import numpy as np

from ocogym import agents
from ocogym.bench import compare

ENV = "EconDispatch-v0"


def test_foresight_is_within_8_percent_of_the_limit_and_the_constant_beats_uniform_ones():
    uniform = [f"constant:decision={level}" for level in (0.02, 0.025, 0.03)]
    scores = compare(ENV, ["causal-limit", "foresight", "constant", *uniform], seeds=8).summary()[
        "score"
    ]
    assert scores["causal-limit"] < scores["foresight"] < 1.08 * scores["causal-limit"]
    assert scores["foresight"] < scores["constant"] < scores[uniform].min()


def test_mpc_follows_a_steady_target_without_error():
    line = np.arange(81)[:, None] * [0.03, 0.04]
    settings = {"target": line, "target_noise": 0, "energy_limit": 1, "smoothness": 0}
    env = gym.make("TrajectoryTracking-v0", **settings)
    agent, observation, state = agents.MPC(env), env.reset(seed=0)[0], None
    for _ in range(80):
        action, state = agent.predict(observation, state)
        observation, *_, info = env.step(action)
    np.testing.assert_allclose(info["decision"], [0.3, 0.4], atol=1e-5)
    assert info["loss"] < 1e-10

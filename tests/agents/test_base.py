"""What every agent promises."""

import gc
import pickle
import weakref

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy

from ocogym import UserError, agents
from ocogym.agents.registry import AGENTS
from ocogym.registration import BUILTIN

ENV = "EconDispatch-v0"


@pytest.mark.parametrize("env_id", BUILTIN)
def test_every_agent_runs_or_says_why_and_a_batch_changes_nothing(env_id, tmp_path):
    from ocogym.bench import sweep

    names = [*AGENTS, "guarded:advisor=random", "gomsp:mirror=entropy", "gomsp:mirror=euclidean"]
    (tmp_path / "all.toml").write_text(
        f'env = "{env_id}"\nagents = {names}\nsettings = {{ horizon = 6, warmup = 2 }}'
    )
    (alone,), (together,) = (sweep(tmp_path / "all.toml", overrides={"seeds": n}) for n in (1, 3))
    assert not together.failed
    skipped = {each.name for each in together.standings if each.record["skipped"]}
    unable = {
        "mpc": "Tracking" not in env_id and "Grid" not in env_id,
        "causal-limit": env_id != ENV,
        "gomsp:mirror=entropy": env_id == "NoisyQuadratic-v0",  # a ball has no such map
    }
    assert skipped == {name for name in unable if unable[name]}
    for standing in together.ranked:
        assert standing.values("score")[0, 0] == alone.values(standing.name)[0, 0], standing.name


@pytest.mark.parametrize("name", ["gomsp", "sdg", "foresight"])
def test_sb3s_evaluate_policy_restarts_rows(name, play):
    envs = make_vec_env(f"ocogym:{ENV}", 2, seed=5, env_kwargs={"horizon": 20, "warmup": 0})
    rewards, lengths = evaluate_policy(AGENTS[name](envs), envs, 3, return_episode_rewards=True)
    env = gym.make(ENV, horizon=20, warmup=0)
    by_hand = [
        -sum(i["loss"] + 10 * i["cost"] for i in play(env, AGENTS[name](env), s))
        for s in (5, 6, None)
    ]
    assert lengths == [20] * 3 and rewards == pytest.approx(by_hand)


@pytest.mark.parametrize("name", ["gomsp", "foresight"])
def test_a_row_that_restarts_leaves_the_others_alone(name):
    envs = gym.make_vec(ENV, 2)
    agent, observations, state = AGENTS[name](envs), envs.reset(seed=0)[0], None
    first = agent.predict(observations)[0]
    for _ in range(5):
        actions, state = agent.predict(observations, state)
        observations = envs.step(actions)[0]
    undisturbed = agent.predict(observations, state)[0]
    mixed = agent.predict(envs.reset(options={"reset_mask": np.array([True, False])})[0], state)[0]
    np.testing.assert_array_equal(mixed, [first[0], undisturbed[1]])


def test_dropping_the_state_is_an_error():
    env = gym.make(ENV)
    agent = agents.GOMSP(env)
    observation = env.step(agent.predict(env.reset(seed=0)[0])[0])[0]
    with pytest.raises(UserError, match="state was dropped"):
        agent.predict(observation)


@pytest.mark.parametrize("name", [name for name in AGENTS if name != "mpc"])
def test_an_agent_keeps_no_handle_on_the_environment(name):
    env = gym.make(ENV, horizon=10).unwrapped
    agent, problem = AGENTS[name](env), weakref.ref(env.problem)
    del env
    gc.collect()
    assert problem() is None
    assert type(pickle.loads(pickle.dumps(agent))) is type(agent)

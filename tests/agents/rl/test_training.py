import json
from functools import partial
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.vec_env import DummyVecEnv

from ocogym import UserError
from ocogym.agents import load_policy
from ocogym.agents.rl.adapter import NativeVecEnv
from ocogym.agents.rl.help import records_for
from ocogym.agents.rl.lagrangian import Lagrangian
from ocogym.agents.rl.recipe import DEFAULT_STEPS, Recipe
from ocogym.agents.wrappers.stack import Stack
from ocogym.bench import compare, train
from ocogym.support.seeds import TRAINING

ENV = "EconDispatch-v0"
SMALL = {"generators": 3, "constraints": 2, "horizon": 20, "warmup": 0}


def test_the_adapter_equals_sb3s_own_vec_env():
    ours, theirs = (
        NativeVecEnv(gym.make_vec(ENV, 2, **SMALL)),
        DummyVecEnv([lambda: gym.make(ENV, **SMALL)] * 2),
    )
    ours.seed(0), theirs.seed(TRAINING)
    np.testing.assert_array_equal(ours.reset(), theirs.reset())
    for action in np.random.default_rng(0).uniform(-1, 1, (45, 2, 3)):
        (*mine, infos), (*others, their_infos) = ours.step(action), theirs.step(action)
        for pair in zip(mine, others, strict=True):
            np.testing.assert_allclose(*pair, rtol=1e-6)
        for key, value in infos[1].items():
            np.testing.assert_array_equal(value, their_infos[1][key])


def test_training_into_a_folder_doubles_the_default_steps(monkeypatch, tmp_path):
    monkeypatch.setitem(DEFAULT_STEPS, "td3", 192)
    for name, agent, steps in [("default", "td3", 384), ("given", "td3:steps=192", 192)]:
        train(ENV, agent, out=tmp_path / name, runs=1, settings=SMALL)
        assert json.loads((tmp_path / name / "run-0/model.json").read_text())["steps"] == steps


def test_the_lagrangian_method_meets_its_limit(tmp_path):
    settings, costs = {**SMALL, "cap_level": 0.0}, []
    for limit, steps in ((0.1, 160_000), (10, 80_000)):
        out = tmp_path / str(limit)
        train(
            ENV,
            f"ppo-lagrangian:cost_limit={limit}",
            steps=steps,
            runs=1,
            settings=settings,
            out=out,
        )
        curve = json.loads((out / "run-0/model.json").read_text())["curve"]
        costs.append(np.mean(curve[-10:], axis=0)[2])
    assert costs[0] == pytest.approx(0.1, rel=0.25) and costs[1] > 0.2


@pytest.mark.parametrize(("limit", "rises"), [(2.5, True), (3.5, False)])
def test_the_multiplier_follows_the_mean_of_a_cost_with_rare_peaks(limit, rises):
    model = Lagrangian(PPO("MlpPolicy", gym.make(ENV, **SMALL)), cost_limit=limit)
    model.multiplier.data.fill_(5.0)
    prices = [model.reprice(cost) for cost in [0, 0, 12, 0] * 100]
    assert (prices[-1] > prices[39]) == rises


def test_the_cost_critic_learns_the_costs():
    env = NativeVecEnv(gym.make_vec(ENV, 4, **SMALL))
    model = PPO("MlpPolicy", env, gamma=0, n_steps=16, n_epochs=100, seed=0)
    method, buffer = Lagrangian(model, cost_limit=0), model.rollout_buffer
    buffer.observations[:] = np.random.default_rng(0).uniform(size=buffer.observations.shape)
    rollout = 1 + buffer.observations[..., -1], buffer.observations[-1], np.zeros(4, bool)
    before, after = (np.abs(method.cost_advantages(*rollout)).mean() for _ in range(2))
    assert after < 0.2 * before


def test_a_history_holds_the_last_changes():
    env = gym.make(ENV, **SMALL).unwrapped
    interface, past, seen = (
        Stack(
            env, records_for(env.unwrapped.description, vars(Recipe("ppo", changes=2, focus=True)))
        ),
        None,
        [env.reset(seed=0)[0]],
    )
    seen += [env.step(np.zeros(3))[0] for _ in range(3)]
    inputs = []
    for observation in seen:
        shown, past = interface.inputs(observation[None], past, observation[-1:] == 0)
        inputs.append(shown[0])
    demands = env.feedback(np.array(seen)).demand
    assert not inputs[1][4:].any()
    np.testing.assert_allclose(inputs[3][[0, 4, 7]], [demands[3], *np.diff(demands)[:0:-1]])


def test_tuning_covers_rl_and_prunes():
    result = compare(ENV, ["ppo:steps=12288,runs=1,squash=1"], settings=SMALL, seeds=1, tune=6)
    facts = result.manifest["agents"][0]
    assert facts["origin"] == "tuned" and "squash=1" in facts["tuned"]
    assert "tuning trials were pruned" in " ".join(result.manifest["notes"])


@pytest.mark.parametrize("algorithm", [PPO, SAC])
def test_plain_sb3_trains_and_its_zip_is_scored(algorithm, tmp_path, play):
    env = gym.make(ENV, **SMALL)
    model = algorithm(
        "MlpPolicy", env, seed=0, **{"n_steps": 64} if algorithm is PPO else {}
    ).learn(110)
    model.save(tmp_path / "own.zip")
    result = compare(
        ENV, {"zip": str(tmp_path / "own.zip"), "object": model}, settings=SMALL, seeds=1
    )
    by_hand = np.mean(
        [
            info["regret"]
            for info in play(
                env, SimpleNamespace(predict=partial(model.predict, deterministic=True))
            )
        ]
    )
    assert result.summary()["tadr"].tolist() == pytest.approx([by_hand] * 2, rel=1e-4)
    with pytest.raises(UserError, match="made for other spaces"):
        compare(ENV, [str(tmp_path / "own.zip")])


@pytest.mark.parametrize("algorithm", ["ppo", "ppo-lagrangian", "sac", "td3"])
def test_training_writes_a_model_that_compare_scores(algorithm, tmp_path, cli, play):
    sets = [word for key, value in SMALL.items() for word in ("--set", f"{key}={value}")]
    assert (
        cli("train", ENV, "-a", algorithm, "--steps", 2500, "--runs", 2, *sets, "--out", tmp_path)[
            0
        ]
        == 0
    )
    assert (tmp_path / "learning_curve.png").stat().st_size > 1000
    checkpoints = list(tmp_path.glob("run-0/checkpoints/*"))
    assert len(checkpoints) == 4
    result = compare(
        ENV, {"runs": str(tmp_path), "early": str(checkpoints[0])}, settings=SMALL, seeds=3
    )
    assert result.values("runs").shape == (2, 3) and result.values("early").shape == (1, 3)
    env = gym.make(ENV, **SMALL)
    regrets = [info["regret"] for info in play(env, load_policy(env, tmp_path, run=1), seed=2)]
    assert np.mean(regrets) == pytest.approx(result.values("runs", "tadr")[1, 2], rel=1e-12)
    status, _, error = cli("compare", ENV, "-a", tmp_path)
    assert status == 2 and "made for other spaces" in error
    status, _, error = cli("train", ENV, "--steps", 10, "--out", tmp_path)
    assert status == 2 and "another model" in error


def test_ppo_learns_to_track(tmp_path):
    train("TrajectoryTracking-v0", steps=80_000, runs=1, out=tmp_path)
    result = compare(
        "TrajectoryTracking-v0", {"ppo": str(tmp_path), "constant": "constant"}, seeds=4
    )
    assert result.difference("constant", "ppo").low > 0
    facts = json.loads((tmp_path / "run-0/model.json").read_text())
    (tmp_path / "run-0/model.json").write_text(json.dumps({**facts, "format_version": 99}))
    with pytest.raises(UserError, match="upgrade ocogym"):
        compare("TrajectoryTracking-v0", [str(tmp_path)])


def test_training_leaves_nothing_in_the_temporary_folder(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    compare(ENV, ["td3:steps=64,runs=1"], settings=SMALL, seeds=1).estimate("td3:steps=64,runs=1")
    assert not list(tmp_path.glob("SB3*"))

"""What every registered environment promises."""

import copy
import pickle
import random

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from stable_baselines3.common.env_checker import check_env as sb3_check_env
from stable_baselines3.common.env_util import make_vec_env

from ocogym import UserError
from ocogym.agents import Random
from ocogym.envs import SafetyStep
from ocogym.registration import BUILTIN

SHORT = {"horizon": 9, "warmup": 2}
SLOTS = 11
pytestmark = pytest.mark.parametrize("env_id", BUILTIN)


def actions_for(space, steps):
    return np.random.default_rng(0).uniform(-1, 1, (steps, *space.shape))


def episode(env, seed=0, options=None):
    first = env.reset(seed=seed, options=options)
    return [first, *(env.step(action) for action in actions_for(env.action_space, SLOTS))]


@pytest.mark.filterwarnings("ignore:.*Box observation space m")
def test_the_checkers_pass(env_id):
    check_env(gym.make(env_id, **SHORT).unwrapped)
    sb3_check_env(gym.make(env_id, **SHORT))


def test_types_reward_and_end(env_id):
    env = gym.make(env_id, **SHORT)
    _, *steps = episode(env)
    weight = env.unwrapped.description.violation_weight
    for slot, (observation, reward, terminated, truncated, info) in enumerate(steps):
        assert env.observation_space.contains(observation) and np.isfinite(observation).all()
        assert (type(reward), terminated, truncated) == (float, False, slot == SLOTS - 1)
        assert {type(info[key]) for key in ("loss", "optimal_loss", "regret", "cost")} == {float}
        assert {
            type(flag) for flag in (terminated, truncated, info["warmup"], info["infeasible"])
        } == {bool}
        assert info["warmup"] == (slot < 2)
        assert info["cost"] == pytest.approx(np.maximum(info["constraints"], 0).sum())
        assert reward == pytest.approx(-info["loss"] - weight * info["cost"])
        assert info["regret"] == info["loss"] - info["optimal_loss"]
        assert info["cost"] > 0 or info["regret"] > -1e-7
    arrays = [a for step in steps for a in (step[0], step[4]["decision"], step[4]["constraints"])]
    assert not any(np.shares_memory(a, b) for k, a in enumerate(arrays) for b in arrays[:k])
    with pytest.raises(gym.error.ResetNeeded):
        env.step(env.action_space.sample())


def test_seeds(env_id):
    env = gym.make(env_id, **SHORT, **{"price_noise": 0.1} if "Network" in env_id else {})
    before = pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002
    first, other, again = episode(env), episode(env, 1), episode(env)
    assert data_equivalence(first, again, exact=True)
    assert [step[1] for step in first[1:]] != [step[1] for step in other[1:]]
    assert before == pickle.dumps((np.random.get_state(), random.getstate()))  # noqa: NPY002
    renoised = episode(env, 0, {"noise_seed": 0})
    assert [step[1] for step in renoised[1:]] == [step[1] for step in first[1:]]
    is_noiseless = "literature" in BUILTIN[env_id] or env_id == "WorstCase-v0"
    assert np.array_equal(renoised[-1][0], first[-1][0]) == is_noiseless
    np.testing.assert_array_equal(*(Random(env).predict(first[0][0])[0] for _ in range(2)))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_continues_identically(env_id, clone):
    env = gym.make(env_id, **SHORT)
    actions = actions_for(env.action_space, SLOTS)
    env.reset(seed=3)
    for action in actions[:4]:
        env.step(action)
    twin = clone(env)
    rests = [
        [*(each.step(a) for a in actions[4:]), each.reset(), each.step(actions[0])]
        for each in (env, twin)
    ]
    assert data_equivalence(*rests, exact=True)


def test_actions(env_id):
    env = gym.make(env_id, **SHORT).unwrapped
    env.reset(seed=0)
    action = np.full(env.action_space.shape, 0.1 + 1e-12)
    action.flags.writeable = False
    observation, *_, info = env.step(action)
    np.testing.assert_allclose(env.action_for(info["decision"]), action, rtol=0, atol=2e-13)
    np.testing.assert_array_equal(
        env.feedback(observation).decision, info.get("delivered", info["decision"])
    )
    np.testing.assert_array_equal(
        env.step(50 * action)[4]["decision"], env.decision_for(action * 0 + 1)
    )
    for bad, cause in [(action * np.nan, "NaN"), (action[1:], "shape"), (action[None], "shape")]:
        with pytest.raises(UserError, match=cause):
            env.step(bad)


def test_feedback_matches_finite_differences(env_id):
    env = gym.make(env_id, **SHORT).unwrapped
    feedback, model = env.feedback(episode(env)[5][0]), env.description.model
    is_solved_for = env_id == "GridBalancing-v0"  # its loss has a solver's rounding
    steps = (1e-3 if is_solved_for else 1e-6) * np.diag(model.feasible_set.ranges)
    slots = np.tile(feedback.parameters, (len(steps), 1))
    f_up, f_down = (model.loss_value(feedback.decision + s * steps, slots) for s in (1, -1))
    g_up, g_down = (model.constraint_values(feedback.decision + s * steps, slots) for s in (1, -1))
    widths = 2 * np.diag(steps)
    # Over a longer step, the slope lies between the two one-sided differences.
    bend = is_solved_for * (1e-2 + (f_up + f_down - 2 * feedback.loss) / widths)
    error = np.abs(feedback.gradient - (f_up - f_down) / widths)
    assert (error <= bend + 1e-5 * (1 + np.abs(feedback.gradient))).all()
    np.testing.assert_allclose(feedback.jacobian, (g_up - g_down).T / widths, rtol=1e-5, atol=1e-6)


def test_the_future_does_not_leak(env_id):
    usual, changed = (gym.make(env_id, **SHORT).unwrapped for _ in range(2))
    draw = changed.problem.draw
    later = np.where(np.arange(SLOTS) >= 6, 1.1, 1.0)[:, None]
    changed.problem.draw = lambda *arguments: tuple(part * later for part in draw(*arguments))
    first, second = ([step[0] for step in episode(env)] for env in (usual, changed))
    np.testing.assert_array_equal(first[:7], second[:7])
    assert not np.array_equal(first[7], second[7])


def test_the_block_size_changes_nothing(env_id):
    whole, pieces = (gym.make(env_id, **SHORT).unwrapped for _ in range(2))
    pieces.problem.block = 4
    pieces = type(pieces)(pieces.problem)
    assert data_equivalence(episode(whole), episode(pieces), exact=True)


@pytest.mark.parametrize(("mode", "most"), [("NextStep", None), ("NextStep", 4), ("SameStep", 7)])
def test_native_vector_equals_sync(env_id, mode, most):
    settings = {**SHORT, "max_episode_steps": most}
    native = gym.make_vec(env_id, 3, autoreset_mode=mode, **settings)
    synced = gym.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, **settings)
    assert type(native).__name__ == "ProblemVectorEnv"
    resets = {
        0: {"seed": 7},
        5: {},
        20: {"options": {"reset_mask": np.array([False, True, False])}},
    }
    for step, action in enumerate(actions_for(native.action_space, 4 * SLOTS + 4)):
        if step in resets:
            firsts = [env.reset(**copy.deepcopy(resets[step])) for env in (native, synced)]
            assert data_equivalence(*firsts, exact=True)
        assert data_equivalence(native.step(action), synced.step(action), exact=True)


def test_rendering_and_sb3s_make_vec_env(env_id):
    env = make_vec_env(f"ocogym:{env_id}", 1, seed=0, env_kwargs=SHORT)
    env.reset()
    blank = env.render()
    for action in actions_for(env.action_space, 3):
        env.step(action[None])
    assert blank.shape == (480, 640, 3) and blank.dtype == np.uint8
    assert (env.render() != blank).any()


def test_fresh_workers(env_id):
    from functools import partial

    # Both send a worker the same pickle, so each problem tries one.
    context = ["spawn", "forkserver"][list(BUILTIN).index(env_id) % 2]
    make = partial(gym.make, f"ocogym:{env_id}", **SHORT)
    workers, here = gym.vector.AsyncVectorEnv([make], context=context), make()
    action = actions_for(here.action_space, 1)
    workers.reset(seed=0), here.reset(seed=0)
    np.testing.assert_array_equal(workers.step(action)[0][0], here.step(action[0])[0])
    workers.close()


def test_safety_gymnasiums_convention(env_id):
    env = SafetyStep(gym.make(env_id, **SHORT))
    for _, reward, cost, terminated, _, info in episode(env)[1:]:
        assert (reward, cost, terminated) == (-info["loss"], info["cost"], False)


def test_a_misspelt_keyword_gets_the_nearest(env_id):
    with pytest.raises(UserError, match="did you mean 'horizon'"):
        gym.make(env_id, horizn=5)
    with pytest.raises(UserError, match="too large|only"):  # noqa: RUF043
        gym.make(env_id, horizon=10**12)

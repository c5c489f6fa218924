import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

from ocogym import Box, UserError
from ocogym.agents import Controller
from ocogym.bench import compare, train

SHORT = {"horizon": 14, "warmup": 1}
FIRST_ORDER = ("gradient", "constraints", "jacobian")


def live(env_id, agent, names=None, **settings):
    """Seed 1's decisions, with a pickle after every slot."""
    env = gym.make(env_id, **SHORT).unwrapped
    state = env.feedback(env.reset(seed=1)[0]).state
    controller, played = (
        Controller(agent, env=gym.make(env_id, **SHORT, **settings), state=state, seed=1),
        [],
    )
    for _ in range(15):
        played.append(controller.decision)
        feedback = env.feedback(env.step(env.action_for(played[-1]))[0])
        given = names or [name for name in env.description.model.named.shapes if name != "origin"]
        controller.update(**{name: getattr(feedback, name) for name in given})
        controller = pickle.loads(pickle.dumps(controller))
    return np.array(played)


def benchmarked(env_id, agent, **settings):
    result = compare(
        env_id, {"a": agent}, settings={**SHORT, **settings}, seeds=2, keep_decisions=2
    )
    return result.trace("a", 1).columns["decision"]


@pytest.mark.parametrize(
    ("env_id", "agent", "names", "settings"),
    [
        ("EconDispatch-v0", "gomsp", FIRST_ORDER, {}),
        ("EconDispatch-v0", "bansap", ("loss", "constraints"), {}),
        ("EconDispatch-v0", "malm", None, {"delay": 2}),
        ("EconDispatch-v0", "random", None, {}),
        ("TrajectoryTracking-v0", "mpc", None, {}),
        ("GridDispatch-v0", "foresight", None, {}),
    ],
)
def test_the_decisions_are_the_benchmarks(env_id, agent, names, settings):
    expected = benchmarked(env_id, agent, **settings)
    np.testing.assert_allclose(
        live(env_id, agent, names, **settings), expected, rtol=1e-5, atol=1e-5
    )


def test_a_trained_policy_with_a_base_and_a_history(tmp_path):
    env_id = "TrajectoryTracking-v0"
    train(
        env_id, "ppo:base=persistence,history=3", steps=4096, runs=1, out=tmp_path, settings=SHORT
    )
    np.testing.assert_allclose(live(env_id, tmp_path), benchmarked(env_id, tmp_path), atol=1e-7)


def test_without_an_environment_and_after_mistakes():
    controller = Controller(
        "gomsp:step_size=0.01", feasible_set=Box(0, [1, 1]), constraint_count=1, horizon=500
    )
    slot = {"gradient": [0.3, -1.0], "constraints": [0.2], "jacobian": [[1.0, 1.0]]}
    np.testing.assert_allclose(controller.update(**slot), [0.497, 0.51])
    for change, cause in [
        ({"gradient": [np.nan, 0]}, "NaN"),
        ({"gradient": 1}, "shape"),
        ({"gradiant": 1}, "did you mean"),
    ]:
        with pytest.raises(UserError, match=cause):
            controller.update(**slot | change)
    with pytest.raises(UserError, match="'jacobian' too"):
        controller.update(gradient=[0, 0], constraints=[0])
    np.testing.assert_allclose(controller.update(**slot), [0.494 - 2e-5, 0.52 - 2e-5])
    with pytest.raises(UserError, match="from env="):
        Controller("persistence", feasible_set=Box(0, [1, 1]), horizon=5)


def test_the_example_stops_and_goes_on(root, tmp_path):
    def run(name, rows):
        command = [sys.executable, root / "examples/live.py", tmp_path / name, str(rows)]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    assert run("parts", 2) + run("parts", 3) == run("whole", 5) != ""

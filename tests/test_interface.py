"""What was released keeps working. `data/released.json` may gain entries, and never lose one."""

import inspect
import json
from importlib import import_module
from pathlib import Path

import gymnasium as gym
import pytest
import typer

from ocogym.bench import compare
from ocogym.scripts.main import app

RELEASED = json.loads((Path(__file__).parent / "data/released.json").read_text())


def arguments(function):
    """Each argument's name, whether it may be given by position, and whether it must be given."""
    return [
        [each.name, each.kind <= each.POSITIONAL_OR_KEYWORD, each.default is each.empty]
        for each in inspect.signature(function).parameters.values()
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    ]


@pytest.mark.parametrize(("name", "released"), RELEASED["names"].items())
def test_names_and_their_arguments(name, released):
    package, attribute = name.rsplit(".", 1)
    assert attribute in import_module(package).__all__
    thing = getattr(import_module(package), attribute)
    assert set(released["members"]) <= set(dir(thing))
    if released["arguments"] is not None:
        now = arguments(thing)
        by_position = [each[0] for each in released["arguments"] if each[1]]
        assert [each[0] for each in now if each[1]][: len(by_position)] == by_position
        assert {each[0] for each in released["arguments"]} <= {each[0] for each in now}
        assert {e[0] for e in now if e[2]} <= {e[0] for e in released["arguments"] if e[2]}


@pytest.mark.parametrize(("command", "flags"), RELEASED["flags"].items())
def test_flags(command, flags):
    options = typer.main.get_command(app).commands[command].params
    assert set(flags) <= {flag for option in options for flag in option.opts}


@pytest.mark.parametrize(("env_id", "released"), RELEASED["environments"].items())
def test_observations_keys_and_seeded_scores(env_id, released):
    env = gym.make(gym.envs.registration.EnvSpec.from_json(released["spec"]), horizon=20)
    env.reset(seed=0)
    observation, *_, info = env.step(0 * env.action_space.sample())
    assert [len(observation), observation.sum()] == pytest.approx(released["observation"])
    assert set(released["info"]) <= set(info)
    result = compare(env_id, list(released["scores"]), settings={"horizon": 20}, seeds=2)
    scores = {name: result.estimate(name).mean for name in released["scores"]}
    assert scores == pytest.approx(released["scores"], rel=1e-4)
    document = result.to_dict()
    parts = document, document["agents"][0], document["differences"][0], result.manifest
    for keys, part in zip(released["json"], parts, strict=True):
        assert set(keys) <= set(part)

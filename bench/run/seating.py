"""Seats any agent at a batch of episodes, so that no episode depends on the others."""

import inspect
import pickle
import random
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ocogym.bench.plan.makers import Maker, takes_batches
from ocogym.envs.shell.single import ProblemEnv
from ocogym.problem.problem import Problem
from ocogym.support.arrays import Array
from ocogym.support.errors import UserError
from ocogym.support.seeds import TRAINING

PROBE = 20  # slots in which an agent is watched for draws from the global generators
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


def seat(problem: Problem, maker: Maker, seeds: Sequence[int]) -> Any:
    """Something with a batched `predict`."""
    with _globals_restored():
        _seed_globals(0)
        agent = maker(problem)
        if takes_batches(agent) and (maker.is_ours or not _draws(problem, maker(problem))):
            return agent
        agents = []
        for seed in seeds:
            _seed_globals(seed)
            agents.append(maker(problem))
            _seed_unseeded(agents[-1], agent, seed)
    return Separately(agents, seeds)


class Separately:
    """A batch of agents that each see only their own episode, and their own random numbers."""

    def __init__(self, agents: Sequence[Any], seeds: Sequence[int]) -> None:
        self._agents, self._roles = agents, _roles(agents[0].predict)
        self._sources = [np.random.default_rng([5, seed]) for seed in seeds]
        for agent, seed in zip(agents, seeds, strict=True):
            if hasattr(agent, "seed_episodes"):
                agent.seed_episodes([seed])
            if hasattr(agent, "set_random_seed"):
                with _globals_restored():
                    agent.set_random_seed(seed)
        self._is_ours = type(agents[0]).__module__.startswith("ocogym.")

    def predict(self, observations: Array, states: Any, starts: Array) -> tuple[Array, Any]:
        if self._is_ours:
            return self._each(observations, states, starts)
        with _globals_restored():
            return self._each(observations, states, starts)

    def _each(self, observations: Array, states: Any, starts: Array) -> tuple[Array, Any]:
        answers = []
        for row, agent in enumerate(self._agents):
            if not self._is_ours:
                _seed_globals(int(self._sources[row].integers(2**32)))
            offered = {"state": states and states[row], "start": starts[row, None], "yes": True}
            ordered = [offered[role] for name, role in self._roles if not name]
            named = {name: offered[role] for name, role in self._roles if name}
            answers.append(agent.predict(observations[row], *ordered, **named))
            if not isinstance(answers[-1], tuple) or len(answers[-1]) != 2:
                raise TypeError("predict must return the pair (action, state)")
        return np.array([action for action, _ in answers]), [state for _, state in answers]


def _roles(predict: Any) -> list[tuple[str, str]]:
    """What to give each of predict's further arguments, and by which keyword if by any."""
    rest, roles = list(inspect.signature(predict).parameters.values())[1:], list[tuple[str, str]]()
    if not rest or rest[0].kind is not rest[0].VAR_POSITIONAL:
        for place, each in enumerate(rest):
            is_open = each.default is each.empty or each.default is None
            if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
                continue
            if re.fullmatch("det(erministic)?|greedy", each.name):
                role = "yes"
            elif re.search("episode_start|^(mask|dones?|starts?)$", each.name):
                role = "start"
            elif re.search("state|memory|hidden|carry", each.name):
                role = "state"
            elif is_open and place < 3 and len(roles) == place:
                role = ("state", "start", "yes")[place]
            elif each.default is each.empty:
                raise UserError(f"predict needs {each.name!r}; write predict(observation, state)")
            else:
                continue
            roles.append(("" if each.kind is each.POSITIONAL_ONLY else each.name, role))
        return roles
    return [("", "state"), ("", "start"), ("", "yes")]


def _own_generators(agent: object) -> dict[str, Any]:
    own = getattr(agent, "__dict__", {})
    return {name: value for name, value in own.items() if isinstance(value, _GENERATORS)}


def _seed_unseeded(agent: object, twin: object, seed: int) -> None:
    """A generator that differs between two fresh agents was seeded by the system."""
    for name, own in _own_generators(agent).items():
        if pickle.dumps(own) != pickle.dumps(getattr(twin, name, None)):
            is_new = isinstance(own, np.random.Generator)
            setattr(agent, name, np.random.default_rng([6, seed]) if is_new else type(own)(seed))


def _draws(problem: Problem, agent: Any) -> bool:
    """Whether the agent takes random numbers from anywhere but its `generator`."""
    env, before = ProblemEnv(problem, regret=False), pickle.dumps(_global_states())
    observation, state = env.reset(seed=TRAINING)[0], None
    with suppress(Exception):  # it will fail again where that is reported
        for _ in range(min(PROBE, problem.slots)):
            action, state = agent.predict(observation, state)
            observation = env.step(action)[0]
    return bool(_own_generators(agent)) or pickle.dumps(_global_states()) != before


def _global_states() -> tuple[Any, Any, Any]:
    torch = sys.modules.get("torch")
    return random.getstate(), np.random.get_state(), torch and torch.get_rng_state().numpy()  # noqa: NPY002


def _seed_globals(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.default_generator.manual_seed(seed)


@contextmanager
def _globals_restored() -> Iterator[None]:
    python, numpy, others = _global_states()
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)  # noqa: NPY002
        if others is not None:
            sys.modules["torch"].set_rng_state(sys.modules["torch"].from_numpy(others))

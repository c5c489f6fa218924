"""What the single and the vector environment share."""

from collections.abc import Callable, Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from ocogym.problem.channel import Channel
from ocogym.problem.description import Description
from ocogym.problem.feedback import Feedback
from ocogym.problem.problem import Problem
from ocogym.registration import factory_of
from ocogym.support.arrays import Array
from ocogym.support.errors import UserError, choice, construct, count, keywords, unknown

ProblemSource = Problem | str | Callable[..., Problem]
CHANNEL = ("feedback", "delay")
METADATA = {"render_modes": ["rgb_array"], "render_fps": 20}
ENDED = "the episode has ended or not begun: call reset() before step()"


def build_problem(source: ProblemSource, settings: Mapping[str, Any]) -> Problem:
    if not isinstance(source, Problem):
        factory = factory_of(source)
        theirs = getattr(factory, "keywords", None) or keywords(factory) or ()  # a user's wins
        ours = {key: settings[key] for key in CHANNEL if key in settings and key not in theirs}
        problem = construct(factory, settings={k: v for k, v in settings.items() if k not in ours})
        level, delay = ours.get("feedback", "model"), ours.get("delay", 0)
        problem.channel = Channel(problem.model, problem.slots, level, delay)
        return problem  # type: ignore[no-any-return]
    if settings:
        raise UserError(f"a problem that is already built takes no keywords: {list(settings)}")
    return source


def check_render_mode(mode: str | None) -> str | None:
    return None if mode is None else choice("render_mode", mode, ["rgb_array"])


def noise_seed_in(options: Mapping[str, Any] | None, *others: str) -> int | None:
    for key in options or ():
        if key not in ("noise_seed", *others) and not str(key).startswith("minari_"):
            raise unknown("reset option", key, ["noise_seed", *others])
    seed = (options or {}).get("noise_seed")
    return None if seed is None else count("noise_seed", seed, 0)


def blank_info(problem: Problem, regret: bool) -> dict[str, Any]:
    """What `reset` returns: every key of a step, since recorders stack the two."""
    model = problem.model
    info: dict[str, Any] = {"decision": np.zeros(model.feasible_set.size), "loss": 0.0}
    info |= {"constraints": np.zeros(model.constraint_count), "cost": 0.0}
    info |= {"warmup": True, "diverged": False}
    info |= {"optimal_loss": 0.0, "regret": 0.0, "infeasible": False} if regret else {}
    sizes = model.details.items()
    return info | {key: np.zeros(size) for key, size in sizes if regret or key not in model.solved}


def as_actions(actions: ArrayLike, shape: tuple[int, ...]) -> Array:
    array = np.asarray(actions, np.float64)
    if array.shape != shape:
        raise UserError(f"the action must have shape {shape}, not {array.shape}")
    return array


class Shell:
    """The problem's public face on an environment."""

    problem: Problem

    @property
    def description(self) -> Description:
        """All that an agent may know in advance."""
        return self.problem.description

    def feedback(self, observation: Array) -> Feedback:
        """Named views of an observation, or of a batch of them."""
        return self.problem.channel.feedback(observation)

    def action_for(self, decision: ArrayLike) -> Array:
        """The action that plays a feasible decision."""
        return self.problem.model.feasible_set.action_for(np.asarray(decision))

    def decision_for(self, action: ArrayLike) -> Array:
        """The decision that an action plays."""
        return self.problem.model.feasible_set.decision_for(np.asarray(action))

    def _spaces(self) -> tuple[gym.spaces.Box, gym.spaces.Box]:
        model = self.problem.model
        return (
            gym.spaces.Box(-np.inf, np.inf, (self.problem.channel.layout.size,), np.float64),
            gym.spaces.Box(-1.0, 1.0, (model.feasible_set.actions,), np.float32),
        )

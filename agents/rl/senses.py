"""What a policy is shown, and what its action means. Training and playing share it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ocogym.agents.registry import make_agent
from ocogym.agents.wrappers import shell_attribute
from ocogym.problem.description import Description
from ocogym.support.arrays import Array


class Trail(NamedTuple):
    past: Array  # the followed columns of the last observations, newest first
    base_state: Any
    base_decision: Array | None


class Senses:
    """From observations to a network's inputs, and from its outputs to actions.

    The inputs are the parameters, the state and the time; the gradient and the Jacobian add
    nothing to those but the agent's own last decision. Below `feedback="model"` they are all that
    is observed. With `focus`, only the model's drivers stand for the parameters, and
    `gradient` adds that all the same. A `history` of k
    adds the drivers' last k - 1 changes, and a `base` agent its own action.
    """

    def __init__(self, env: Any, facts: Mapping[str, Any]) -> None:
        description: Description = shell_attribute(env, "description")
        model, layout = description.model, description.channel.layout
        self._region, self._history = model.feasible_set, facts.get("history", 1)
        self._reach = facts.get("reach", 0.0) * self._region.ranges
        self.base = make_agent(facts["base"], env) if facts.get("base") else None
        places, present = np.arange(layout.size), layout.slices["state"].start
        if "parameters" in layout.slices:
            self.first_column = layout.slices["parameters"].start
            self._followed = self.first_column + model.columns(model.drivers)
        else:
            self.first_column = 0
            self._followed = np.append(places[layout.slices["constraints"]], present - 1)
        self._shown = places[facts.get("first_column", self.first_column) :]
        if facts.get("focus") and self.first_column:
            focal = self.first_column + model.columns([*model.drivers, *model.outlooks])
            self._shown = np.append(focal, places[present:])
        if facts.get("gradient") and self.first_column:
            self._shown = np.append(places[layout.slices["gradient"]], self._shown)
        self._delay, self._slots = description.channel.delay, description.channel.slots
        self.size = len(self._shown) + (self._history - 1) * len(self._followed)
        self.size += self._region.actions * bool(self.base)

    def look(self, observations: Array, trail: Trail | None, starts: Array) -> tuple[Array, Trail]:
        now = observations[:, None, self._followed]
        past = np.repeat(now, self._history, axis=1)
        if trail:  # the first feedback has nothing before it
            known = ~starts & (np.rint(observations[:, -1] * self._slots) > self._delay + 1)
            past[known, 1:] = trail.past[known, :-1]
        parts = [observations[:, self._shown], -np.diff(past, axis=1).reshape(len(now), -1)]
        state = decision = None
        if self.base:
            action, state = self.base.predict(observations, trail and trail.base_state, starts)
            decision = self._region.decision_for(action)
            parts.append(action)
        return np.hstack(parts), Trail(past, state, decision)

    def act(self, outputs: Array, trail: Trail) -> Array:
        if trail.base_decision is None:
            return outputs
        change = np.zeros(trail.base_decision.shape)
        change[:, : outputs.shape[1]] = np.clip(outputs, -1.0, 1.0)
        region = self._region
        return region.action_for(region.project(trail.base_decision + self._reach * change))

    @property
    def remembers(self) -> bool:
        return bool(self.base or self._history > 1)

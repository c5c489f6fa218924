"""Rewards for training. They may use the truth, which no policy sees."""

from typing import Any

import numpy as np

from ocogym.agents.rl.recipe import Recipe
from ocogym.problem.description import Description
from ocogym.support.arrays import Array, positive


class Reward:
    """The environment's reward, without the part that no action can change.

    That part is the base agent's own charge where no state links the slots, and otherwise the
    loss of the slot's optimum without its state. `squash` flattens rewards beyond that share of
    the first ones, so that early blunders do not drown the later fine points. The Lagrangian
    method prices the violation itself.
    """

    def __init__(self, description: Description, recipe: Recipe) -> None:
        self._model, self._weight = description.model, description.violation_weight
        self._is_centred = bool(recipe.base or recipe.squash)
        self._refund = self._weight * (recipe.algorithm == "ppo-lagrangian")
        self._squash, self._scale = recipe.squash, 0.0

    def __call__(self, rewards: Array, outcome: Any, base_decision: Array | None) -> Array:
        model, true = self._model, outcome.frame.true
        rewards = rewards + self._refund * positive(outcome.constraints).sum(axis=1)
        if base_decision is not None and not model.state_size:
            losses, values = model.assess(base_decision, true)
            rewards = (
                rewards + losses + (self._weight - self._refund) * positive(values).sum(axis=1)
            )
        elif self._is_centred and (free := model.without_state(true)) is not None:
            rewards = rewards + model.loss_value(model.optimum(free).decision, free)
        if not self._squash:
            return np.asarray(rewards)
        self._scale = self._scale or self._squash * float(np.abs(rewards).mean()) or 1.0
        return np.asarray(np.arcsinh(rewards / self._scale))

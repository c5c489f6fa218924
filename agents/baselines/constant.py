"""The constant reference."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ocogym.agents.base import OnlineAgent
from ocogym.agents.wrappers import shell_attribute
from ocogym.problem.feedback import Feedback
from ocogym.problem.model import StatefulModel
from ocogym.problem.problem import Problem
from ocogym.solvers.spectral import minimise_smooth
from ocogym.support.arrays import Array, combine
from ocogym.support.errors import UserError, finite_array
from ocogym.support.seeds import TRAINING

MeanLoss = Callable[[Array], tuple[float, Array]]
EPISODES = 13


class Constant(OnlineAgent[Array]):
    """One fixed decision: the one with the best mean score on training seeds.

    Give `decision`, a number or a vector, to play that instead.
    """

    def __init__(self, env: Any, decision: ArrayLike | None = None) -> None:
        super().__init__(env)
        region = self.feasible_set
        if decision is None:
            self.decision = _best_fixed(shell_attribute(env, "problem"))
        else:
            self.decision = finite_array("decision", decision, (region.size,))
            distance = np.linalg.norm(region.project(self.decision) - self.decision)
            if distance > 1e-9 * region.diameter:
                raise UserError(f"the constant decision is {distance:.3g} outside the feasible set")

    def init(self, batch: int) -> Array:
        return np.tile(self.decision, (batch, 1))

    def update(self, state: Array, feedback: Feedback) -> Array:
        return state


def _best_fixed(problem: Problem) -> Array:
    model, region = problem.model, problem.model.feasible_set
    rows = problem.slots if model.state_size else max(model.affordable_rows // EPISODES, 2)
    episodes = np.array([problem.sample(TRAINING + k, rows)[0] for k in range(EPISODES)])
    slots = episodes.reshape(-1, episodes.shape[2])

    def stateless_loss(x: Array) -> tuple[float, Array]:
        losses, gradients = model.loss(np.tile(x, (len(slots), 1)), slots)
        return float(losses.mean()), gradients.mean(axis=0)

    loss = _rolled_out(model, episodes) if isinstance(model, StatefulModel) else stateless_loss

    def score(x: Array) -> tuple[float, Array]:
        value, gradient = loss(x)
        values, jacobians = model.constraints(np.tile(x, (len(slots), 1)), slots)
        active = np.clip(values / width + 1, 0.0, 1.0)  # the hinge, rounded off on its safe side
        hinge = (active * (values + width - width * active / 2)).sum(axis=1).mean()
        pressure = combine(active, jacobians).mean(axis=0)
        weight = problem.violation_weight
        return value + weight * hinge, gradient + weight * pressure

    decision = region.project(np.zeros(region.size)) if model.state_size else region.centre
    for share in (1e-2, 1e-4):
        width = share * problem.description.scales.constraint
        with np.errstate(all="ignore"):  # an unstable system overflows; the start then stands
            decision = minimise_smooth(score, region, decision, 100)
    return decision


def _rolled_out(model: StatefulModel, episodes: Array) -> MeanLoss:
    """The mean loss of a constant decision, whose effect on the states is linear."""
    size, count = model.feasible_set.size, len(episodes)
    state = np.vstack(
        [model.named.view(episodes[:, 0], "origin"), np.zeros((size, model.state_size))]
    )
    pushes, states = np.eye(count + size, size, k=-count), []
    with np.errstate(all="ignore"):
        for _ in range(episodes.shape[1]):
            states.append(state)
            state = model.advance(state, pushes)
    free, forced = np.split(np.array(states), [count], axis=1)
    slots = episodes.swapaxes(0, 1).reshape(-1, episodes.shape[2])

    def value(x: Array) -> float:
        origins = (free + (x @ forced)[:, None]).reshape(len(slots), -1)
        return float(
            model.loss(np.tile(x, (len(slots), 1)), model.at_state(slots, origins))[0].mean()
        )

    def loss(x: Array) -> tuple[float, Array]:
        reach = 1e-4 * model.feasible_set.diameter
        rises = [value(x + step) - value(x - step) for step in reach * np.eye(size)]
        return value(x), np.array(rises) / (2 * reach)

    return loss

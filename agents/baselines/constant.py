"""The constant reference."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ocogym.agents.base import OnlineAgent
from ocogym.agents.wrappers import shell_attribute
from ocogym.problem.feedback import Feedback
from ocogym.problem.model import Model
from ocogym.problem.problem import Problem
from ocogym.solvers.spectral import minimise_smooth
from ocogym.support.arrays import Array, combine
from ocogym.support.errors import UserError, finite_array
from ocogym.support.seeds import TRAINING

EPISODES = 13
# Of the constraints' scale: how widely the hinge is rounded. A sharp one from the start stalls.
ROUNDINGS = (1e-1, 1e-2, 1e-3, 1e-4)


class Constant(OnlineAgent[Array]):
    """One fixed decision: the one with the best mean score on training seeds.

    Give `decision`, a number or a vector, to play that instead.
    """

    sees = "training"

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
    model, region, weight = problem.model, problem.model.feasible_set, problem.violation_weight
    is_rolled = model.without_state(np.zeros((1, model.named.size))) is None
    rows = problem.slots if is_rolled else max(model.affordable_rows // EPISODES, 2)
    episodes = np.array([problem.sample(TRAINING + k, rows)[0] for k in range(EPISODES)])
    slots = model.without_state(episodes.reshape(-1, episodes.shape[2]))

    def hinge(values: Array) -> tuple[float, Array]:
        """The mean violation, rounded off on its safe side, and its slopes."""
        active = np.clip(values / width + 1, 0.0, 1.0)
        return float((active * (values + width - width * active / 2)).sum(axis=1).mean()), active

    def score(x: Array) -> tuple[float, Array]:
        assert slots is not None
        delivered = model.deliver(np.tile(x, (len(slots), 1)), slots)
        (losses, gradients), (values, jacobians) = (
            function(delivered, slots) for function in (model.loss, model.constraints)
        )
        violation, active = hinge(values)
        gradients = (gradients + weight * combine(active, jacobians)) * (delivered == x)
        return float(losses.mean()) + weight * violation, gradients.mean(axis=0)

    def rolled_score(x: Array) -> tuple[float, Array]:
        reach, values = 1e-4 * region.diameter, []
        for point in x + reach * np.vstack([0 * x, np.eye(len(x)), -np.eye(len(x))]):
            met = meets(point)
            losses, constraints = model.assess(np.tile(point, (len(met), 1)), met)
            values.append(float(losses.mean()) + weight * hinge(constraints)[0])
        return values[0], np.subtract(*np.split(np.array(values[1:]), 2)) / (2 * reach)

    decision = region.project(np.zeros(region.size)) if model.state_size else region.centre
    with np.errstate(all="ignore"):  # an unstable system overflows; the start then stands
        if is_rolled:
            meets = _slots_met(model, episodes)
        for share in ROUNDINGS:
            width = share * problem.description.scales.constraint
            decision = minimise_smooth(rolled_score if is_rolled else score, region, decision, 100)
    if slots is None:
        return decision
    return np.asarray(model.deliver(np.tile(decision, (len(slots), 1)), slots).max(axis=0))


def _slots_met(model: Model, episodes: Array) -> Callable[[Array], Array]:
    """The slots that a constant decision meets, where its effect on the state is linear."""
    size, count = model.feasible_set.size, len(episodes)
    pushes, origins = np.repeat(np.eye(1 + size, size, k=-1), count, axis=0), []
    state = np.tile(model.named.view(episodes[:, 0], "origin"), (1 + size, 1))
    for slots in episodes.swapaxes(0, 1):
        origins.append(state.reshape(1 + size, count, -1))
        state = model.advance(pushes, model.at_state(np.tile(slots, (1 + size, 1)), state))
    free, *pushed = np.stack(origins, axis=2).reshape(1 + size, -1, model.state_size)
    forced, rows = np.array(pushed) - free, episodes.reshape(-1, episodes.shape[2])
    return lambda x: model.at_state(rows, free + np.tensordot(x, forced, 1))

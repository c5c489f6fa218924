"""Foresight: forecast the next slot, and solve for the best expected score."""

from typing import Any, NamedTuple

import numpy as np

from ocogym.agents.base import OnlineAgent
from ocogym.agents.model_based.forecast import Belief, Forecaster
from ocogym.agents.settings import elapsed
from ocogym.problem.feedback import Feedback
from ocogym.problem.model import Penalty, StatefulModel
from ocogym.problem.separable import SeparableModel
from ocogym.support.arrays import Array
from ocogym.support.errors import UnsupportedError

WINDOW = 256  # slots of surprises from which the limits' distribution is read
PIECES = 8  # uniform pieces of that distribution


class State(NamedTuple):
    decision: Array
    belief: Belief
    surprises: Array  # limit minus forecast, (batch, constraints, WINDOW), newest first


class Foresight(OnlineAgent[State]):
    """Learns a model of the next slot and minimises its expected score. It has no settings.

        x <- argmin f(x; forecast) + w sum_r E[load_r(x) - (forecast limit_r + surprise_r)]+

    The forecast comes from `Forecaster`, and the surprises are its own past errors on the limits.
    """

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        if not isinstance(self.description.model, SeparableModel):
            raise UnsupportedError(
                "foresight needs a separable quadratic loss and constraints whose limits alone "
                "vary, as in dispatch, tracking and network allocation"
            )
        self._model = self.description.model
        self._forecaster = Forecaster(self._model.named)

    def init(self, batch: int) -> State:
        decision = np.tile(self.feasible_set.centre, (batch, 1))
        surprises = np.zeros((batch, self._model.constraint_count, WINDOW))
        return State(decision, self._forecaster.init(batch), surprises)

    def update(self, state: State, feedback: Feedback) -> State:
        model, slot = self._model, elapsed(feedback)
        surprise = model.limits(feedback.parameters) - model.limits(state.belief.forecast)
        newest = np.where(slot > 1, surprise, 0.0)[:, :, None]
        surprises = np.concatenate([newest, state.surprises[:, :, :-1]], axis=2)
        belief = self._forecaster.update(state.belief, feedback.parameters, slot)

        forecast = belief.forecast
        if isinstance(model, StatefulModel):
            forecast = model.at_state(forecast, feedback.state)
        limits = model.limits(forecast)
        thresholds = _quantiles(surprises, np.clip(slot - 1, 1, WINDOW), limits)
        weights = np.full(limits.shape, self.description.violation_weight)
        decision = model.minimise(forecast, Penalty(weights, True, thresholds))
        return State(decision, belief, surprises)


def _quantiles(surprises: Array, known: Array, limits: Array) -> Array:
    """Each limit's quantiles of surprise, (batch, PIECES + 1, constraints).

    One constraint has few samples, so all share one shape, each at its own scale; the scales are
    drawn together as far as chance can explain their differences.
    """
    batch, rows, _ = surprises.shape
    if not rows:
        return np.zeros((batch, PIECES + 1, 0))
    variances = (surprises**2).sum(axis=2) / known
    random = variances > 1e-18 * limits**2
    members = np.maximum(random.sum(axis=1, keepdims=True), 1)
    logs = np.log(np.where(random, variances, 1.0))
    common = logs.sum(axis=1, keepdims=True) / members
    scatter = (random * (logs - common) ** 2).sum(axis=1, keepdims=True) / members
    own_share = 1 - 1 / np.maximum(scatter * known / 2, 1.0)
    scales = np.exp((common + own_share * (logs - common)) / 2)

    valid = random[:, :, None] & (np.arange(WINDOW) < known[:, :, None])
    pool = np.sort(np.where(valid, surprises / scales[:, :, None], np.inf).reshape(batch, -1))
    # The extremes of a sample are erratic, so the ends are extrapolated from half a piece inside.
    levels = np.clip(np.arange(PIECES + 1), 0.5, PIECES - 0.5) / PIECES
    shape = np.take_along_axis(pool, (levels * members * known).astype(int), axis=1)
    shape = np.where(random.any(axis=1, keepdims=True), shape, 0.0)
    shape[:, [0, -1]] += shape[:, [0, -1]] - shape[:, [1, -2]]
    return np.asarray(shape[:, :, None] * (scales * random)[:, None])

"""Foresight: forecast the next slot, and solve for the best expected score."""

from typing import Any, NamedTuple

import numpy as np

from ocogym.agents.base import OnlineAgent
from ocogym.agents.model_based import surprises
from ocogym.agents.model_based.forecast import Belief, Forecaster
from ocogym.agents.settings import elapsed
from ocogym.problem.feedback import Feedback
from ocogym.problem.model import Penalty
from ocogym.support.arrays import Array


class State(NamedTuple):
    decision: Array
    belief: Belief
    surprises: Array


class Foresight(OnlineAgent[State]):
    """Learns a model of the next slot and minimises its expected score. It has no settings.

        x <- argmin f(x; forecast) + w sum_r E[g_r(x; forecast) - surprise_r]+

    The forecast comes from `Forecaster`, and the surprises are its own past errors on g.
    """

    sees = "model"

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        model = self.description.model
        self._columns = model.columns(model.uncertain)
        self._forecaster = Forecaster([model.columns([name]).size for name in model.uncertain])

    def init(self, batch: int) -> State:
        decision = np.tile(self.feasible_set.centre, (batch, 1))
        errors = np.zeros((batch, self.description.constraint_count, surprises.WINDOW))
        return State(decision, self._forecaster.init(batch), errors)

    def update(self, state: State, feedback: Feedback) -> State:
        problem, slot, expected = self.description, elapsed(feedback), feedback.parameters.copy()
        seen = expected[:, self._columns]
        expected[:, self._columns] = np.where(slot > 1, state.belief.forecast, seen)
        newest = problem.model.constraint_values(feedback.decision, expected) - feedback.constraints
        errors = surprises.remember(state.surprises, newest, slot)
        belief = self._forecaster.update(state.belief, seen, slot)

        expected[:, self._columns] = belief.forecast
        weights = np.full(newest.shape, problem.violation_weight)
        thresholds = surprises.thresholds(errors, slot, problem.scales.constraint)
        expected = problem.model.at_state(expected, feedback.state)
        return State(
            problem.model.minimise(expected, Penalty(weights, True, thresholds)), belief, errors
        )

"""Foresight: forecast the next slot, and solve for the best expected score."""

from typing import Any, NamedTuple

import numpy as np

from ocogym.agents.base import OnlineAgent
from ocogym.agents.model_based.forecast import Belief, Forecaster
from ocogym.agents.model_based.surprises import Surprises
from ocogym.agents.settings import elapsed
from ocogym.problem.feedback import Feedback
from ocogym.support.arrays import Array


class State(NamedTuple):
    decision: Array
    belief: Belief
    surprises: Surprises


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
        surprises = Surprises.first(batch, self.description.constraint_count)
        return State(decision, self._forecaster.init(batch), surprises)

    def update(self, state: State, feedback: Feedback, worth: Array | None = None) -> State:
        """`worth` is what a plan found the next state to be worth."""
        problem, slot, expected = self.description, elapsed(feedback), feedback.parameters.copy()
        model, seen = problem.model, np.ascontiguousarray(expected[:, self._columns])
        expected[:, self._columns] = np.where(slot > 1, state.belief.forecast, seen)
        # What was expected of the decision, and not what it delivered: that too may surprise.
        asked = feedback.decision if problem.channel.delay else state.decision
        newest = (
            model.constraint_values(model.deliver(asked, expected), expected) - feedback.constraints
        )
        surprises = state.surprises.after(newest, slot, problem.scales.constraint)
        belief = self._forecaster.update(state.belief, seen, slot)

        expected[:, self._columns] = belief.forecast
        expected = model.at_state(expected, feedback.state)
        expected = expected if worth is None else model.steer(expected, worth)
        decision = model.minimise(expected, surprises.penalty(problem.violation_weight))
        return State(model.loosen(decision, expected), belief, surprises)

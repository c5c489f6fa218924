"""A causal model-predictive baseline for problems with a state."""

from typing import Any, NamedTuple

import numpy as np

from ocogym.agents import settings
from ocogym.agents.base import OnlineAgent, Range, SearchSpace
from ocogym.problem.description import Description
from ocogym.problem.feedback import Feedback
from ocogym.problem.model import StatefulModel
from ocogym.support.arrays import Array
from ocogym.support.errors import UnsupportedError, count, number

MAX_LOOKAHEAD = 10_000


class State(NamedTuple):
    decision: Array
    target: Array
    trend: Array


class MPC(OnlineAgent[State]):
    """Model-predictive control along a straight-line forecast of the target.

    An alpha-beta filter follows the noisy target. In each slot the agent plans `lookahead` slots
    within the last limits that it saw, and plays the first control.

    Args:
        gain: alpha, the share of a forecast's error that corrects the target.
        trend_gain: beta / alpha, the share of that correction that goes to the trend.
    """

    def __init__(
        self, env: Any, lookahead: int = 10, gain: float = 0.5, trend_gain: float = 0.3
    ) -> None:
        super().__init__(env)
        if not isinstance(self.description.model, StatefulModel):
            raise UnsupportedError(
                "mpc plans through a system's state, and this problem has none; try foresight"
            )
        self._model = self.description.model
        self.lookahead = count("lookahead", lookahead, most=MAX_LOOKAHEAD)
        self.gain, self.trend_gain = number("gain", gain), number("trend_gain", trend_gain)
        self._plan = self._model.planner(self.lookahead)

    def init(self, batch: int) -> State:
        nothing = np.zeros((batch, self._model.state_size))
        return State(np.zeros((batch, self.feasible_set.size)), nothing, nothing)

    def update(self, state: State, feedback: Feedback) -> State:
        first = settings.elapsed(feedback) == 1  # the target starts where the robot does
        expected = np.where(first, feedback.origin, state.target + state.trend)
        correction = self.gain * (feedback.target - expected)
        target, trend = expected + correction, state.trend + self.trend_gain * correction

        ahead = np.arange(1, self.lookahead + 1)[:, None]
        present = self._model.at_state(feedback.parameters, feedback.state)
        futures = np.repeat(present[:, None], self.lookahead, axis=1)
        self._model.named.view(futures, "target")[...] = target[:, None] + ahead * trend[:, None]
        return State(np.array([self._plan(future)[0][0] for future in futures]), target, trend)

    @classmethod
    def search_space(cls, description: Description) -> SearchSpace:
        return {"lookahead": [3, 6, 12], "gain": Range(0.1, 1.0), "trend_gain": Range(0.01, 1.0)}

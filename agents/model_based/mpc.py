"""A causal model-predictive baseline for problems with a state."""

from typing import Any, NamedTuple

import numpy as np

from ocogym.agents import settings
from ocogym.agents.base import OnlineAgent, Range, SearchSpace
from ocogym.agents.model_based import surprises
from ocogym.agents.settings import setting
from ocogym.problem.description import Description
from ocogym.problem.feedback import Feedback
from ocogym.support.arrays import Array
from ocogym.support.errors import count

MAX_LOOKAHEAD = 10_000


class State(NamedTuple):
    decision: Array
    level: Array
    trend: Array
    surprises: Array


class MPC(OnlineAgent[State]):
    """Model-predictive control: plans ahead on forecasts, and plays the plan's first decision.

    An alpha-beta filter follows the slots' parameters. The model extends it over `lookahead`
    stages: along a straight line, or along its own forecasts where it is given any. On a grid the
    first stage also hedges against the forecast's past errors, as `Foresight` does.

    Args:
        gain: alpha, the share of a forecast's error that corrects the level.
        trend_gain: beta / alpha, the share of that correction that goes to the trend.
    """

    sees = "model"

    def __init__(
        self,
        env: Any,
        lookahead: int | None = None,
        gain: float | None = None,
        trend_gain: float | None = None,
    ) -> None:
        super().__init__(env)
        model, weight = self.description.model, self.description.violation_weight
        usual = model.planning
        self.lookahead = count(
            "lookahead", usual.lookahead if lookahead is None else lookahead, most=MAX_LOOKAHEAD
        )
        self.gain = setting("gain", gain, usual.gain, strict=False)
        self.trend_gain = setting("trend_gain", trend_gain, usual.trend_gain, strict=False)
        self._plan = model.receding_planner(self.lookahead, weight)

    def init(self, batch: int) -> State:
        model, region = self.description.model, self.feasible_set
        nothing = np.zeros((batch, model.named.size))
        errors = np.zeros((batch, model.constraint_count * model.planning.hedge, surprises.WINDOW))
        return State(region.project(np.zeros((batch, region.size))), nothing, nothing, errors)

    def update(self, state: State, feedback: Feedback) -> State:
        model, slot, seen = self.description.model, settings.elapsed(feedback), feedback.parameters
        expected = np.where(slot == 1, model.first_level(seen), state.level + state.trend)
        correction = self.gain * (seen - expected)
        level = expected + correction
        trend = model.planning.persistence * (state.trend + self.trend_gain * correction)

        errors, margins = state.surprises, [None] * len(seen)
        if model.planning.hedge:
            newest = model.constraint_values(feedback.decision, expected) - feedback.constraints
            errors = surprises.remember(errors, newest, slot)
            margins = list(surprises.thresholds(errors, slot, self.description.scales.constraint))
        futures = model.foresee(model.at_state(seen, feedback.state), level, trend, self.lookahead)
        firsts = [self._plan(*pair).decisions[0] for pair in zip(futures, margins, strict=True)]
        return State(np.array(firsts), level, trend, errors)

    @classmethod
    def search_space(cls, description: Description) -> SearchSpace:
        usual = description.model.planning.lookahead
        lookaheads = [max(round(share * usual), 1) for share in (0.3, 0.6, 1.2)]
        return {"lookahead": lookaheads, "gain": Range(0.1, 1.0), "trend_gain": Range(0.01, 1.0)}

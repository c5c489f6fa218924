"""A causal model-predictive baseline for problems with a state."""

from typing import Any, NamedTuple

import numpy as np

from ocogym.agents import settings
from ocogym.agents.base import OnlineAgent, Range, SearchSpace
from ocogym.agents.model_based.foresight import Foresight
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
    worth: Array
    near: Any  # Foresight's state


class MPC(OnlineAgent[State]):
    """Model-predictive control: plans ahead on forecasts, and plays the plan's first decision.

    An alpha-beta filter follows the slots' parameters. The model extends it over `lookahead`
    stages: along a straight line, or along its own forecasts where it is given any. Where a plan
    serves several slots, as on a grid, it only says what stored energy is worth, and `Foresight`
    decides each slot at that price.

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
        self._plan = model.planner(self.lookahead, 0, weight)
        self._near = Foresight(env) if usual.period > 1 else None

    def init(self, batch: int) -> State:
        nothing = np.zeros((batch, self.description.model.named.size))
        near = self._near.init(batch) if self._near else nothing[:, :0]
        decision = self.feasible_set.project(np.zeros((batch, self.feasible_set.size)))
        worth = np.zeros((batch, self.description.model.planning.steered))
        return State(decision, nothing, nothing, worth, near)

    def update(self, state: State, feedback: Feedback) -> State:
        model, slot, seen = self.description.model, settings.elapsed(feedback), feedback.parameters
        expected = np.where(slot == 1, model.first_level(seen), state.level + state.trend)
        correction = self.gain * (seen - expected)
        level, trend = expected + correction, state.trend + self.trend_gain * correction

        due = ((slot[:, 0] - 1) % model.planning.period == 0) & (feedback.slots_revealed() > 0)
        decision, worth = state.decision.copy(), state.worth.copy()
        if due.any():
            present = model.at_state(seen, feedback.state)[due]
            futures = model.foresee(present, level[due], trend[due], self.lookahead)
            for row, plan in zip(np.flatnonzero(due), map(self._plan, futures), strict=True):
                decision[row], worth[row] = (
                    plan.decisions[0],
                    0.0 if plan.worth is None else plan.worth,
                )
        if not self._near:
            return State(decision, level, trend, worth, state.near)
        near = self._near.update(state.near, feedback, worth)
        return State(near.decision, level, trend, worth, near)

    @classmethod
    def search_space(cls, description: Description) -> SearchSpace:
        usual = description.model.planning.lookahead
        lookaheads = [max(round(share * usual), 1) for share in (0.3, 0.6, 1.2)]
        return {"lookahead": lookaheads, "gain": Range(0.1, 1.0), "trend_gain": Range(0.01, 1.0)}

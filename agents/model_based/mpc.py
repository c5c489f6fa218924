"""A causal model-predictive baseline for problems with a state."""

from typing import Any, NamedTuple

import numpy as np

from ocogym.agents import settings
from ocogym.agents.base import OnlineAgent, Range, SearchSpace
from ocogym.agents.model_based.foresight import Foresight
from ocogym.agents.model_based.horizon import Estimate, Horizon
from ocogym.agents.settings import setting
from ocogym.problem.description import Description
from ocogym.problem.feedback import Feedback
from ocogym.support.arrays import Array
from ocogym.support.errors import UnsupportedError, count

MAX_LOOKAHEAD = 10_000  # stages; more is surely a slip, and would exhaust the memory
# The filter's default gains. Where stored energy has a price, it smooths only noisy costs.
GAIN = 0.5
GAIN_FOR_PRICES = 0.3
TREND_GAIN = 0.3
TUNED_LOOKAHEADS = (0.3, 0.6, 1.2)  # that `--tune` tries, as multiples of the usual one


class State(NamedTuple):
    """What `MPC` carries from slot to slot.

    Attributes:
        decision: the next one.
        level: the filter's estimate of each parameter, and `trend` that of its change per slot.
        state_prices: what the last plan says that stored energy is worth; none without a grid.
        foresight: the state of the `Foresight` that helps on a grid; likewise.
    """

    decision: Array
    level: Array
    trend: Array
    state_prices: Array
    foresight: Any


class MPC(OnlineAgent[State]):
    """Model-predictive control: plans ahead on forecasts, and plays the plan's first decision.

    An alpha-beta filter follows the slots' parameters. They are extended over `lookahead` stages:
    along a straight line, or along the problem's own forecasts where it gives any. On a grid whose
    stages are hours of several slots, a plan only says what stored energy is worth, and `Foresight`
    decides each slot at that price. Where they are single slots, the first stage is what
    `Foresight` expects, who follows a forecast only as far as it has proved good.

    Args:
        env: the environment that it will play, which must have a state.
        lookahead: the stages of a plan; by default 10 slots, the length of the problem's
            forecasts, or 24 on a grid.
        gain: alpha, the share of a forecast's error that corrects the level; 0.5, or 0.3 on a grid.
        trend_gain: beta / alpha, the share of that correction that goes to the trend; 0.3, or 0
            on a grid and where there are forecasts.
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
        if not self.description.planner:
            raise UnsupportedError(
                "a plan goes through a system's state, and this problem has none; try foresight"
            )
        self._planner = self.description.planner
        self._horizon = horizon = Horizon(self.description)
        lookahead = horizon.usual_stages if lookahead is None else lookahead
        self.lookahead = count("lookahead", lookahead, most=MAX_LOOKAHEAD)
        has_prices = self._planner.price_parameter is not None
        usual_gain = GAIN_FOR_PRICES if has_prices else GAIN
        usual_trend_gain = 0.0 if has_prices or horizon.forecasts else TREND_GAIN
        self.gain = setting("gain", gain, usual_gain, strict=False)
        self.trend_gain = setting("trend_gain", trend_gain, usual_trend_gain, strict=False)
        self._foresight = Foresight(env) if has_prices else None

    def init(self, batch: int) -> State:
        named = self.description.model.named
        nothing = np.zeros((batch, named.size))
        priced = self._planner.price_parameter
        return State(
            decision=self.feasible_set.project(np.zeros((batch, self.feasible_set.size))),
            level=nothing,
            trend=nothing,
            state_prices=named.flat(nothing, priced) if priced else nothing[:, :0],
            foresight=self._foresight.init(batch) if self._foresight else nothing[:, :0],
        )

    def update(self, state: State, feedback: Feedback) -> State:
        state = self._filtered(state, feedback)
        if not self._foresight:
            return self._planned(state, feedback)
        if self._planner.stage_slots == 1:
            return self._by_plan(state, feedback, self._foresight)
        return self._by_prices(state, feedback, self._foresight)

    def _by_plan(self, state: State, feedback: Feedback, foresight: Foresight) -> State:
        """Stages are slots, so the plan decides. Its first stage is what `foresight` expects."""
        learnt, coming = foresight.expect(state.foresight, feedback)
        return self._planned(state._replace(foresight=learnt), feedback, coming)

    def _by_prices(self, state: State, feedback: Feedback, foresight: Foresight) -> State:
        """Stages are hours, so `foresight` decides, at the plan's prices of stored energy."""
        state = self._planned(state, feedback)
        decided = foresight.update(state.foresight, feedback, state.state_prices)
        return state._replace(decision=decided.decision, foresight=decided)

    def _filtered(self, state: State, feedback: Feedback) -> State:
        """With the level and the trend corrected by the slot that was seen."""
        seen = feedback.parameters
        is_first = settings.elapsed(feedback) == 1
        expected = np.where(is_first, self._first_level(seen), state.level + state.trend)
        correction = self.gain * (seen - expected)
        trend = state.trend + self.trend_gain * correction
        return state._replace(level=expected + correction, trend=trend)

    def _planned(self, state: State, feedback: Feedback, coming: Array | None = None) -> State:
        """Plan anew in the episodes where a stage begins, and keep the first decision and prices.

        `coming` has the parameters of the first stage, if the filter is not to give them.
        """
        problem = self.description
        slots = feedback.slots_revealed()
        is_due = ((slots - 1) % self._planner.stage_slots == 0) & (slots > 0)
        if not is_due.any():
            return state
        present = problem.dynamics.at_state(feedback.parameters, feedback.state)
        decision = state.decision.copy()
        prices = state.state_prices.copy()
        for row in np.flatnonzero(is_due):
            estimate = Estimate(seen=present[row], level=state.level[row], trend=state.trend[row])
            first = None if coming is None else coming[row]
            stages = self._horizon.stages(estimate, self.lookahead, first)
            plan = self._planner.plan(stages, problem.violation_weight)
            decision[row] = plan.decisions[0]
            prices[row] = 0.0 if plan.state_prices is None else plan.state_prices
        return state._replace(decision=decision, state_prices=prices)

    def _first_level(self, seen: Array) -> Array:
        """A target starts where the system that follows it does, which is known without noise."""
        dynamics = self.description.dynamics
        if not dynamics.tracks:
            return seen
        level = seen.copy()
        self.description.model.named.flat(level, dynamics.tracks)[...] = dynamics.origin(seen)
        return level

    @classmethod
    def search_space(cls, description: Description) -> SearchSpace:
        usual = Horizon(description).usual_stages
        lookaheads = [max(round(share * usual), 1) for share in TUNED_LOOKAHEADS]
        return {"lookahead": lookaheads, "gain": Range(0.1, 1.0), "trend_gain": Range(0.01, 1.0)}

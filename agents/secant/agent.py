"""Secant: learn a model of the next slot from gradients alone, and minimise its expected score."""

from typing import Any, NamedTuple

import numpy as np

from ocogym.agents.base import OnlineAgent
from ocogym.agents.forecasting.forecaster import Forecaster
from ocogym.agents.secant.constraints import Bowl, Drift, Slopes
from ocogym.agents.secant.curvature import Curvature
from ocogym.agents.secant.reach import Reach, probing
from ocogym.agents.secant.step import Outlook, best_decision
from ocogym.agents.settings import elapsed
from ocogym.problem.feedback import Feedback
from ocogym.sets import Box
from ocogym.support.arrays import Array


class State(NamedTuple):
    """The next decision, the multipliers that came with it, and what has been learnt."""

    decision: Array
    multipliers: Array
    curvature: Curvature
    slopes: Slopes
    drift: Drift
    reach: Reach


class Secant(OnlineAgent[State]):
    """Learns curvature and drift from its own gradients. It has no settings, and no proven bound.

        x <- argmin q(x) + w sum_r E[c_r(x) - error_r]+

    q and c are its quadratic models of the next slot's loss and constraints.

    Args:
        env: the environment that it will play.
    """

    sees = "gradients"

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        problem = self.description
        region = self.feasible_set
        self._forecaster = Forecaster([problem.constraint_count], problem.channel.delay + 1)
        # A Jacobian that never changes is not in the observation, and need not be learnt.
        self._jacobian_rows = problem.channel.layout.shapes["jacobian"][0]
        # In these units, a gradient moves each entry of a box in proportion to its range.
        ranges = region.ranges if isinstance(region, Box) else np.ones(region.size)
        self._units = np.where(ranges > 0, np.sqrt(ranges / (ranges.mean() or 1.0)), 1.0)

    def init(self, batch: int) -> State:
        size = self.feasible_set.size
        count = self.description.constraint_count
        decision = np.tile(self.feasible_set.centre, (batch, 1))
        return State(
            decision=decision,
            multipliers=np.zeros((batch, count)),
            curvature=Curvature.first(batch, size),
            slopes=Slopes.first(batch, self._jacobian_rows, size),
            drift=Drift.first(decision, count, self._forecaster),
            reach=Reach.first(decision, self._forecaster.ahead),
        )

    def update(self, state: State, feedback: Feedback) -> State:
        state, outlook = self._learnt(state, feedback)
        region = self.feasible_set
        bounds = state.reach.bounds(region) if isinstance(region, Box) else None
        decision, multipliers = best_decision(outlook, state.multipliers, region, bounds)
        if isinstance(region, Box) and bounds:
            decision = probing(decision, *bounds, region)
        reach = state.reach.asking(decision)
        return state._replace(decision=decision, multipliers=multipliers, reach=reach)

    def _learnt(self, state: State, feedback: Feedback) -> tuple[State, Outlook]:
        """The state once it has learnt from a slot, and its models of the next."""
        scales = self.description.scales
        region = self.feasible_set
        forecaster = self._forecaster
        slot = elapsed(feedback)
        x = feedback.decision.copy()

        gradient = region.tangent(feedback.gradient) * self._units
        curvature = state.curvature.after(x / self._units, gradient, slot)
        loss = curvature.model(x / self._units, slot, forecaster.ahead, 1 / scales.step)

        slopes = state.slopes
        bowl = Bowl(x, feedback.jacobian, curvatures=None)
        if self._jacobian_rows:
            slopes = slopes.after(x, feedback.jacobian, slot)
            bowl = slopes.model(x, slot)
        drift = state.drift.after(
            feedback.constraints.copy(), bowl, slot, forecaster, scales.constraint
        )
        penalty = drift.errors.penalty(self.description.violation_weight)

        reach = state.reach
        if self.description.may_deliver_less:
            reach = reach.after(x, slot, region.ranges)
        state = state._replace(curvature=curvature, slopes=slopes, drift=drift, reach=reach)
        return state, Outlook(loss.in_units(self._units), bowl, drift.expected, penalty)

    def overruled(self, state: State, decision: Array) -> State:
        """Otherwise the guard's share would pass for a limit of the system."""
        asked = np.concatenate([state.reach.asked[:, :-1], decision[:, None]], axis=1)
        return state._replace(reach=state.reach._replace(asked=asked))

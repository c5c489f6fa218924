"""The minimisations over a grid slot, and what model-predictive control needs."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ocogym.envs.grid.physics import GridPhysics
from ocogym.envs.grid.planner import plan_grid
from ocogym.envs.grid.segments import Segments
from ocogym.envs.grid.system import System
from ocogym.problem.linear import penalised
from ocogym.problem.model import Anchor, Penalty, Plan, Planner, Planning, Solution
from ocogym.solvers.interior.posing import Slots
from ocogym.solvers.interior.slots import Answer, solve, solve_hard
from ocogym.support.arrays import Array, positive

ERROR_HOURS = 4.0  # in which the day-ahead forecast's present error is taken to fade


class GridModel(GridPhysics):
    def __init__(self, system: System, weight: float, price: float, forecast_hours: int) -> None:
        super().__init__(system, weight, price, forecast_hours)
        self._segments = Segments(self.box, system.network.fleet.kinks)
        owners = self._segments.owners
        self._shared = (
            np.ascontiguousarray(self.slopes[:, owners]),
            self.signs[owners],
            np.array([0.0, 1.0]),
        )
        self.planning = Planning(24, 0.3, 0.0, period=12, steered=len(system.storage.names))
        self._high_price = 300 * system.network.fleet.dearest()

    def _slots(self, parameters: Array, anchor: Anchor | None = None, high: float = 0.0) -> Slots:
        """`high` is the price of breaking a constraint, or a balance that must be exact."""
        rows, priced = len(parameters), not anchor or anchor.with_loss
        quadratic, linear = self.costs(parameters)
        quadratic, linear = priced * positive(quadratic), priced * linear
        if anchor:
            step = anchor.step[:, None]
            quadratic, linear = quadratic + 0.5 / step, linear - anchor.point / step
        balance = np.empty((rows, 3))
        balance[:, 0], balance[:, 1] = self.demand(parameters), priced * self.square
        balance[:, 2] = high if high and self.is_balanced else priced * self.absolute
        # An agent that only takes steps knows nothing of the state, so it keeps to the box.
        ends = (
            self.reach(parameters)
            if priced
            else np.repeat([[self.box.lower], [self.box.upper]], rows, 1)
        )
        limits = self.limits(parameters)
        return Slots(
            *self._shared,
            *self._segments.costs(quadratic, linear, priced),
            self._segments.split(ends[0]),
            self._segments.split(ends[1]),
            balance,
            limits,
            np.full(limits.shape, high),
            np.empty((rows, 0, limits.shape[1])),
        )

    def solve(self, parameters: Array) -> tuple[Answer, Array]:
        return solve_hard(self._slots(parameters, high=self._high_price), self.is_balanced)

    def optimum(self, parameters: Array) -> Solution:
        answer, infeasible = self.solve(parameters)
        return Solution(self._segments.join(answer.decision), infeasible, answer.prices)

    def minimise(self, parameters: Array, penalty: Penalty, anchor: Anchor | None = None) -> Array:
        return self._segments.join(
            solve(penalised(self._slots(parameters, anchor), penalty)).decision
        )

    def digest(self, parameters: Array) -> Array:
        return parameters[:, : self.named.slices["origin"].start].copy()

    def static_loss(self, digests: Sequence[Array]) -> float:
        """Of one output that every slot can deliver, with the batteries idle."""
        slots = np.concatenate(digests)
        pooled = np.full((1, self.named.size), np.nan)
        pooled[0, : slots.shape[1]] = slots.mean(axis=0)
        self.part(pooled, "available")[...] = self.part(slots, "available").min(axis=0)
        program = self._slots(pooled, high=self._high_price)
        program = program._replace(limits=self.limits(slots).min(axis=0, keepdims=True))
        demand = self.demand(slots)

        def total(aim: float) -> float:
            program.balance[0, 0] = aim
            x = self._segments.join(solve_hard(program, self.is_balanced)[0].decision)
            return float(self.loss_value(np.tile(x, (len(slots), 1)), slots).sum())

        if not self.is_balanced or not np.ptp(demand):
            return total(float(demand.mean()))
        from scipy.optimize import minimize_scalar

        return float(minimize_scalar(total, bounds=(demand.min(), demand.max())).fun)

    def planner(self, slots: int, unscored: int, violation_weight: float) -> Planner:
        """Its plans minimise the score, so they may break a line's limit where that pays."""
        return partial(self._plan, unscored, violation_weight)

    def _plan(self, unscored: int, weight: float, parameters: Array) -> Plan:
        parameters = parameters[self.part(parameters, "hours")[:, 0] > 0]
        hours = self.part(parameters, "hours")[:, 0]
        shares = hours / hours.max() * (np.arange(len(hours)) >= unscored)
        if self.one_way.size or np.isfinite(self.system.network.ramps).any():
            decisions, worth = plan_grid(self, self._segments, parameters, shares, weight)
        else:  # nothing links the slots
            weights = np.full((len(hours), self.constraint_count), weight)
            decisions, worth = self.minimise(parameters, Penalty(weights, True)), np.zeros(0)
        losses, values = self.assess(decisions, parameters)
        return Plan(
            decisions, float(shares @ (losses + weight * positive(values).sum(axis=1))), worth
        )

    def steer(self, parameters: Array, worth: Array) -> Array:
        steered = parameters.copy()
        self.part(steered, "storage_value")[...] += worth
        return steered

    def foresee(self, present: Array, level: Array, trend: Array, slots: int) -> Array:
        """Hours, on the day-ahead forecast corrected by its present error."""
        futures = np.repeat(present[:, None], slots, axis=1)
        costs, drivers = self.columns(self.uncertain[:2]), self.columns(self.drivers)
        futures[..., costs] = level[:, None, costs]
        ahead = np.arange(slots) + 0.5
        for future, row in zip(futures, present, strict=True):
            into_hour, left = self.part(row, "clock")
            self.part(future, "hours")[:, 0] = np.clip(max(left, 0.01) - np.arange(slots), 0.0, 1.0)
            hourly = self.named.view(row, "forecast")[
                : max(int(np.ceil(into_hour + left - 1e-9)), 1)
            ]
            if len(hourly):
                at = into_hour + np.append(0.0, ahead)
                middles = np.arange(len(hourly)) + 0.5
                now, *later = np.array([np.interp(at, middles, series) for series in hourly.T]).T
                errors = (row[drivers] - now) * np.exp(-ahead / ERROR_HOURS)[:, None]
                future[:, drivers] = later + errors * (np.abs(later) > 0)
        return futures

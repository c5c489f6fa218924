"""A CVXPY program with a parameter `state`, which linear dynamics move."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ocogym.envs.custom.dynamics import Dynamics
from ocogym.envs.custom.symbolic.lens import STATE, Lens
from ocogym.envs.custom.symbolic.model import TOLERANCE, CvxpyModel
from ocogym.problem.model import Penalty, Plan, Planner, Planning
from ocogym.sets import FeasibleSet
from ocogym.solvers.conic import Conic, SolverError
from ocogym.support.arrays import Array, positive
from ocogym.support.errors import UserError

AHEAD = "_ahead"


class StatefulCvxpyModel(CvxpyModel):
    """A series NAME_ahead is a forecast of NAME in each of the next slots."""

    def __init__(
        self, region: FeasibleSet, series: Mapping[str, Array], program: Any, dynamics: Dynamics
    ) -> None:
        if "origin" in series:
            raise UserError("rename the parameter 'origin': a problem with a state uses that name")
        if any(p.name() == STATE and any(p.attributes.values()) for p in program.parameters()):
            raise UserError("declare no sign or bounds for 'state'; write them as constraints")
        self._dynamics, self.state_size = dynamics, len(dynamics.first)
        slots = len(next(iter(series.values())))
        super().__init__(region, {**series, "origin": np.tile(dynamics.first, (slots, 1))}, program)
        shapes = self.named.shapes
        self.outlooks = [name + AHEAD for name in shapes if name + AHEAD in shapes]
        for name in self.outlooks:
            if not shapes[name] or shapes[name][1:] != shapes[name.removesuffix(AHEAD)]:
                raise UserError(
                    f"each slot of {name!r} needs a row for each slot that it forecasts"
                )
        self.drivers = self.uncertain = [name for name in self.drivers if name not in self.outlooks]
        if self.outlooks:
            self.planning = Planning(max(shapes[name][0] for name in self.outlooks), 0.5, 0.0)
        # The states of the samples by which the program is scaled lie a few slots' moves apart.
        moves = np.abs(dynamics.matrices(self.named, self._rows[0])[1]) @ self.feasible_set.ranges
        origins = self.named.view(self._rows, "origin")
        origins += moves * np.random.default_rng(0).uniform(-1, 1, origins.shape)
        self._plan(0, 1.0, self._rows[:1])  # so that a program that is not convex is refused now

    def advance(self, delivered: Array, parameters: Array) -> Array:
        pairs = zip(delivered, parameters, strict=True)
        return np.array([self._dynamics.advance(self.named, *pair) for pair in pairs])

    def foresee(self, present: Array, level: Array, trend: Array, slots: int) -> Array:
        futures = super().foresee(present, level, trend, slots)
        for name in self.outlooks:
            ahead = np.take(self.named.view(present, name), np.arange(slots), axis=1, mode="clip")
            self.named.view(futures, name.removesuffix(AHEAD))[...] = ahead
        return futures

    def planner(self, slots: int, unscored: int, violation_weight: float) -> Planner:
        """Its plans minimise the score, so they may break a constraint where that pays."""
        return partial(self._plan, unscored, violation_weight)

    def _plan(self, unscored: int, weight: float, parameters: Array) -> Plan:
        return self._focused(
            partial(self._verified_plan, unscored, weight, self._admissible(parameters))
        )

    def _verified_plan(self, unscored: int, weight: float, rows: Array, lens: Lens) -> Plan:
        conic, (middle, spread), same = Conic(), lens.states, np.eye(self.state_size)
        slots = [
            lens.place(conic, row, float(t >= unscored), planned=True) for t, row in enumerate(rows)
        ]
        origin = self.named.view(rows[0], "origin")
        conic.add("zero", (middle - origin) / spread, (same, slots[0].state))
        for row, slot, following in zip(rows, slots, slots[1:], strict=False):
            a, b, c = self._dynamics.matrices(self.named, row)
            terms = (
                (a * spread / spread[:, None], slot.state),
                (b * lens.span / spread[:, None], slot.z),
            )
            conic.add(
                "zero",
                (a @ middle + b @ lens.centre + c - middle) / spread,
                *terms,
                (-same, following.state),
            )
        penalty = Penalty(np.full((1, self.constraint_count), weight), hinge=True)
        for slot in slots[unscored:]:
            penalty.impose(conic, slot.values, lens.sizes, lens.scale)
        solution = conic.solve()[0]
        decisions = self.feasible_set.project(
            np.array([lens.decision(solution[s.z]) for s in slots])
        )

        met = self.at_state(rows, np.array([middle + spread * solution[s.state] for s in slots]))
        losses, values = self.assess(decisions[unscored:], met[unscored:])
        value = float(losses.sum() + weight * positive(values).sum())
        gap = value / lens.scale - conic.lower_bound - sum(slot.constant for slot in slots)
        if not abs(gap) <= TOLERANCE * max(len(rows), abs(value) / lens.scale):
            raise SolverError("the best plan could not be verified; rescale the program")
        return Plan(decisions, value)

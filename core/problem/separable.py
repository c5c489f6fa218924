"""Models whose slots are separable programs, and so share the compiled solver."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from ocogym.problem.model import Anchor, Model, Penalty, Solution
from ocogym.solvers.program import Plant
from ocogym.solvers.separable import Answer, make_slots, solve
from ocogym.support.arrays import Array


class Objective(NamedTuple):
    """A loss in the terms of the separable program, up to a constant."""

    quadratic: Array | float
    linear: Array
    demand: Array | float = 0.0
    cross: Array | None = None


class SeparableModel(Model):
    """Subclasses state their slots as programs; every minimisation follows from that."""

    plant: Plant

    @abstractmethod
    def objective(self, parameters: Array) -> Objective:
        """The slots' losses."""

    @abstractmethod
    def limits(self, parameters: Array) -> Array:
        """The part of each constraint that varies: g(x) = load(x) - limit."""

    def to_decision(self, variables: Array) -> Array:
        """The decision that the program's variables stand for."""
        return variables

    def to_linear(self, coefficients: Array) -> Array:
        """A linear function of the decision, in the program's variables."""
        return coefficients

    def guess_multipliers(self, parameters: Array) -> Array | None:
        """Where Newton's method may start, if the model knows better than zero."""
        return None

    def solve(self, parameters: Array) -> Answer:
        quadratic, linear, demand, cross = self.objective(parameters)
        slots = make_slots(quadratic, linear, self.limits(parameters), demand)
        return solve(self.plant, slots, cross, self.guess_multipliers(parameters))

    def optimum(self, parameters: Array) -> Solution:
        answer = self.solve(parameters)
        return Solution(self.to_decision(answer.decision), answer.infeasible)

    def pull(self, anchor: Anchor) -> tuple[Array, Array]:
        """The anchor's term in the program's variables: quadratic and linear."""
        step = anchor.step[:, None]
        return 0.5 / step, self.to_linear(-anchor.point / step)

    def minimise(self, parameters: Array, penalty: Penalty, anchor: Anchor | None = None) -> Array:
        plant, limits, weights = self.plant, self.limits(parameters), penalty.weights
        if anchor and not anchor.with_loss:
            if not self.constraint_count:
                return self.feasible_set.project(anchor.point)
            plant, objective = plant._replace(weight=0.0), Objective(*self.pull(anchor))
        else:
            objective = self.objective(parameters)
            if anchor:
                pull = self.pull(anchor)
                objective = Objective(
                    objective[0] + pull[0], objective[1] + pull[1], *objective[2:]
                )
        softness: Array | float = 0.0
        if penalty.thresholds is not None:
            limits, weights, softness = penalty.soft_rows(limits)
            copies = penalty.thresholds.shape[1] - 1, 1
            plant = plant._replace(
                curvatures=np.tile(plant.curvatures, copies), slopes=np.tile(plant.slopes, copies)
            )
        quadratic, linear, demand, cross = objective
        floor = 0.0 if penalty.hinge else weights
        slots = make_slots(quadratic, linear, limits, demand, floor, weights, softness)
        return self.to_decision(solve(plant, slots, cross).decision)

"""The dispatch slot, the paper's Example 1.

    f(x) = sum_i (a_i x_i^2 + b_i x_i) + fixed costs + xi (sum x - d)^2
    g_r(x) = sum_i (c_ri x_i^2 + e_ri x_i) - cap_r

With xi infinite, the optimum meets the demand exactly and an agent pays price * |sum x - d|.

A row of parameters holds a, b, d and the caps. f and g are compiled, as in NumPy they would take
most of a step's time.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ocogym.envs.common.balance import Imbalance
from ocogym.envs.common.segments import Segments
from ocogym.problem.layout import Parameters
from ocogym.problem.model import Proximal, Solution
from ocogym.problem.separable import Objective, SeparableModel
from ocogym.readers.plant import Kinks
from ocogym.sets import Box
from ocogym.solvers.separable.program import Structure
from ocogym.support.arrays import Array, as_rows, positive
from ocogym.support.compiling import kernel, summing


@summing
def _cost_and_output(x: Array, quadratic: Array, linear: Array) -> tuple[float, float]:
    cost = 0.0
    output = 0.0
    for i in range(len(x)):
        cost += (quadratic[i] * x[i] + linear[i]) * x[i]
        output += x[i]
    return cost, output


@kernel
def fill_losses(
    decisions: Array,
    parameters: Array,
    weight: float,
    price: float,
    fixed_cost: float,
    losses: Array,
    gradients: Array,
) -> None:
    """Fill `losses` and `gradients`, where an imbalance m costs `weight` m^2 + `price` |m|."""
    size = decisions.shape[1]
    for n in range(len(decisions)):
        x = decisions[n]
        quadratic = parameters[n, :size]
        linear = parameters[n, size : 2 * size]
        cost, output = _cost_and_output(x, quadratic, linear)
        imbalance = output - parameters[n, 2 * size]
        losses[n] = fixed_cost + cost + weight * imbalance**2 + price * abs(imbalance)
        marginal = 2 * weight * imbalance + price * np.sign(imbalance)
        for i in range(size):
            gradients[n, i] = 2 * quadratic[i] * x[i] + linear[i] + marginal


@kernel
def fill_emissions(
    decisions: Array,
    parameters: Array,
    curvatures: Array,
    slopes: Array,
    values: Array,
    jacobians: Array,
) -> None:
    """Fill `values` with the emissions less their caps, and `jacobians` with their gradients."""
    size = decisions.shape[1]
    for n in range(len(decisions)):
        x = decisions[n]
        for r in range(len(slopes)):
            emitted = _cost_and_output(x, curvatures[r], slopes[r])[0]
            values[n, r] = emitted - parameters[n, 2 * size + 1 + r]
            for i in range(size):
                jacobians[n, r, i] = 2 * curvatures[r, i] * x[i] + slopes[r, i]


class Summary(NamedTuple):
    """All that the best fixed decision depends on, of some slots."""

    total: Array  # of their parameters
    lowest_caps: Array
    demand: Array


class DispatchModel(SeparableModel):
    """Units with quadratic costs and emissions.

    Args:
        outputs: the units' bounds, and any budget on their sum.
        curvatures: c, with a row for each cap.
        slopes: e, likewise.
        imbalance: what it costs.
        fixed_cost: of all units together.
    """

    has_noisy_constraints = False

    def __init__(
        self,
        outputs: Box,
        curvatures: Array,
        slopes: Array,
        imbalance: Imbalance,
        fixed_cost: float = 0.0,
    ) -> None:
        shapes = {
            "cost_quadratic": [outputs.size],
            "cost_linear": [outputs.size],
            "demand": [],
            "caps": [len(slopes)],
        }
        super().__init__(outputs, len(slopes), Parameters(shapes, drivers=["demand", "caps"]))
        self.outputs = outputs
        self.imbalance = imbalance
        self._fixed_cost = fixed_cost
        self._curvatures = np.array(curvatures, np.float64, order="C")
        self._slopes = np.array(slopes, np.float64, order="C")
        self.structure = Structure(
            lower=outputs.lower,
            upper=outputs.upper,
            curvatures=self._curvatures,
            slopes=self._slopes,
            weight=math.inf if imbalance.is_exact else imbalance.weight,
            budget=outputs.budget,
        )

    @property
    def signs(self) -> Array:
        """What each unit supplies to the one island that there is."""
        return np.ones((1, self.feasible_set.size))

    def surplus(self, decision: Array, parameters: Array) -> Array:
        """The output less the demand, as a column."""
        return np.asarray(decision.sum(axis=1) - self.demand(parameters))[:, None]

    def demand(self, parameters: Array) -> Array:
        """Each slot's d."""
        return self.named.view(parameters, "demand")

    def loss(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        losses = np.empty(len(decision))
        gradients = np.empty(decision.shape)
        weight, price, _ = self.imbalance
        fill_losses(
            as_rows(decision),
            as_rows(parameters),
            weight,
            price,
            self._fixed_cost,
            losses,
            gradients,
        )
        return losses, gradients

    def constraints(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        values = np.empty((len(decision), self.constraint_count))
        jacobians = np.empty((len(decision), *self._slopes.shape))
        fill_emissions(
            as_rows(decision),
            as_rows(parameters),
            self._curvatures,
            self._slopes,
            values,
            jacobians,
        )
        return values, jacobians

    def objective(self, parameters: Array) -> Objective:
        return Objective(
            # Noise can make an observed cost concave; an agent then takes it as linear.
            quadratic=positive(self.named.view(parameters, "cost_quadratic")),
            linear=self.named.view(parameters, "cost_linear"),
            demand=self.demand(parameters),
        )

    def limits(self, parameters: Array) -> Array:
        return self.named.view(parameters, "caps")

    def most_emitted(self) -> Array:
        """A bound on each capped quantity, over the whole feasible set."""
        largest = np.maximum(np.abs(self.outputs.lower), np.abs(self.outputs.upper))
        return np.asarray(self._curvatures @ largest**2 + np.abs(self._slopes) @ largest)

    def summarise(self, parameters: Array) -> Summary:
        return Summary(
            total=parameters.sum(axis=0),
            lowest_caps=self.limits(parameters).min(axis=0),
            demand=self.demand(parameters).copy(),
        )

    def static_loss(self, summaries: Sequence[Summary]) -> float:
        demand = np.concatenate([each.demand for each in summaries])
        mean = np.sum([each.total for each in summaries], axis=0, keepdims=True) / len(demand)
        self.limits(mean)[...] = np.min([each.lowest_caps for each in summaries], axis=0)

        def best_for(aim: float) -> Solution:
            """The mean slot's optimum for a demand of `aim`."""
            self.demand(mean)[...] = aim
            return self.optimum(mean)

        def total_loss(decision: Array) -> float:
            self.demand(mean)[...] = decision.sum()
            fuel = len(demand) * self.loss_value(decision, mean)[0]
            misses = np.abs(decision.sum() - demand)
            return float(fuel + misses @ (self.imbalance.weight * misses + self.imbalance.price))

        aim = demand.mean()
        if self.imbalance.is_exact and np.ptp(demand):
            aim = self._best_output(
                lambda aim: total_loss(best_for(aim).decision),
                lambda aim: not best_for(aim).infeasible[0],
            )
        best = best_for(aim)
        return math.nan if best.infeasible[0] else total_loss(best.decision)

    def _best_output(
        self, total_loss: Callable[[float], float], keeps_caps: Callable[[float], bool]
    ) -> float:
        """No fixed decision meets a moving demand, so search for the cheapest total output."""
        from scipy.optimize import bisect, minimize_scalar

        least = float(self.outputs.lower.sum())
        most = min(float(self.outputs.upper.sum()), self.outputs.budget)
        tolerance = 1e-9 * (most - least)
        best = minimize_scalar(total_loss, bounds=(least, most), options={"xatol": tolerance}).x
        if keeps_caps(best) or not keeps_caps(least):
            return float(best)
        edge = bisect(lambda aim: keeps_caps(aim) - 0.5, least, best, xtol=tolerance)
        return float(max(edge - 2 * tolerance, least))


class PiecewiseDispatchModel(DispatchModel):
    """Dispatch without emissions, whose costs steepen at `kinks`. Its program is in segments."""

    def __init__(self, outputs: Box, kinks: Kinks, imbalance: Imbalance, fixed_cost: float) -> None:
        no_caps = np.zeros((0, outputs.size))
        super().__init__(outputs, no_caps, no_caps, imbalance, fixed_cost)
        self._kinks = kinks
        self._segments = Segments(outputs, kinks)
        lower, upper = np.ascontiguousarray(
            self._segments.split(np.array([outputs.lower, outputs.upper]))
        )
        no_caps = np.zeros((0, len(lower)))
        self.structure = self.structure._replace(
            lower=lower, upper=upper, curvatures=no_caps, slopes=no_caps
        )

    def loss(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        losses, gradients = super().loss(decision, parameters)
        surcharges, slopes = self._kinks.surcharge(decision)
        return losses + surcharges, gradients + slopes

    def objective(self, parameters: Array) -> Objective:
        units = super().objective(parameters)
        quadratic, linear = self._segments.costs(np.asarray(units.quadratic), units.linear)
        return units._replace(quadratic=quadratic, linear=linear)

    def proximal_objective(self, proximal: Proximal) -> Objective:
        units = super().proximal_objective(proximal)
        quadratic = np.broadcast_to(units.quadratic, units.linear.shape)
        return Objective(*self._segments.costs(quadratic, units.linear, kinked=False))

    def to_decision(self, variables: Array) -> Array:
        return self._segments.join(variables)

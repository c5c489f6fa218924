"""Typical magnitudes of a problem, so that default settings do not depend on its units."""

import math
from dataclasses import dataclass

import numpy as np

from ocogym.problem.model import Model
from ocogym.support.arrays import Array, combine


@dataclass(frozen=True)
class Scales:
    """Magnitudes measured at random decisions on a few slots of a training episode.

    Attributes:
        diameter: of the feasible set, D.
        gradient: the largest norm of the loss's gradient, G.
        constraint: the typical size of a constraint's value.
        jacobian: the largest norm of a constraint's gradient.
        price: a generous value for a multiplier.
        step: a stable primal step: 1/curvature, or D/(G sqrt T) where the loss is nearly flat.
        dual_step: the step that moves a multiplier by `price` in sqrt T typical violations.
    """

    diameter: float
    gradient: float
    constraint: float
    jacobian: float
    price: float
    step: float
    dual_step: float


def measure(model: Model, parameters: Array, horizon: int, violation_weight: float) -> Scales:
    region, generator = model.feasible_set, np.random.default_rng(0)
    points = region.decision_for(generator.uniform(-0.9, 0.9, (len(parameters), region.actions)))
    values, jacobians = model.constraints(points, parameters)
    # A magnitude of zero means that the quantity never matters, so any unit will do.
    diameter = region.diameter or 1.0
    gradient = float(np.linalg.norm(model.loss(points, parameters)[1], axis=1).max()) or 1.0
    jacobian = float(np.linalg.norm(jacobians, axis=2).max(initial=0.0)) or 1.0
    constraint = float(np.linalg.norm(values)) / math.sqrt(max(values.size, 1)) or 1.0
    price = min(violation_weight or math.inf, gradient / jacobian)

    def lagrangian_gradient(at: Array) -> Array:
        prices = np.full(values.shape, price / max(model.constraint_count, 1))
        pressure = combine(prices, model.constraints(at, parameters)[1])
        return np.asarray(model.loss(at, parameters)[1] + pressure)

    # Power iteration on finite differences finds the largest curvature.
    base, reach = lagrangian_gradient(points), 1e-6 * diameter
    change = generator.standard_normal(points.shape)
    for _ in range(12):
        change = change * (region.ranges > 0)
        length = np.linalg.norm(change, axis=1, keepdims=True)
        change = lagrangian_gradient(points + reach * change / np.where(length, length, 1)) - base
    curvature = float(np.median(np.linalg.norm(change, axis=1))) / reach

    root = math.sqrt(horizon)
    curved = curvature * diameter >= 0.25 * gradient
    step = 1 / curvature if curved else diameter / (gradient * root)
    dual_step = price / (constraint * root)
    return Scales(diameter, gradient, constraint, jacobian, price, step, dual_step)

"""Solve batches of the separable program: by the kernel where it certifies, else by Clarabel."""

import math
from typing import NamedTuple

import numpy as np

from ocogym.solvers.conic import SolverError
from ocogym.solvers.fallback import least_violating, solve_conic, values_at
from ocogym.solvers.newton.slots import solve_rows
from ocogym.solvers.newton.work import Work
from ocogym.solvers.program import Plant, Slots
from ocogym.support.arrays import Array


class Answer(NamedTuple):
    decision: Array
    infeasible: Array
    fell_back: Array


def make_slots(
    quadratic: Array | float,
    linear: Array,
    limits: Array,
    demand: Array | float = 0.0,
    floor: Array | float = 0.0,
    ceiling: Array | float = math.inf,
    softness: Array | float = 0.0,
) -> Slots:
    """Slots in the kernel's layout; by default every constraint is hard."""

    def filled(values: Array | float, shape: tuple[int, ...]) -> Array:
        array = np.empty(shape)
        array[...] = values
        return array

    return Slots(
        filled(quadratic, linear.shape),
        filled(linear, linear.shape),
        filled(demand, linear.shape[:1])[:, None],
        *(filled(values, limits.shape) for values in (limits, floor, ceiling, softness)),
    )


def solve(
    plant: Plant, slots: Slots, cross: Array | None = None, guesses: Array | None = None
) -> Answer:
    """Solve every slot. `cross` adds x' cross x to the loss, which only Clarabel can take."""
    rows = len(slots.linear)
    infeasible = np.zeros(rows, dtype=bool)
    if math.isinf(plant.weight):  # a demand out of reach is met as nearly as possible
        reachable = np.clip(slots.demand, plant.lower.sum(), min(plant.upper.sum(), plant.budget))
        infeasible = ~np.isclose(reachable, slots.demand, rtol=1e-12, atol=0)[:, 0]
        slots = slots._replace(demand=reachable)
    if cross is None:
        decisions, certified = _newton(plant, slots, guesses)
    else:
        decisions, certified = np.empty(slots.linear.shape), np.zeros(rows, dtype=bool)
    fell_back = ~certified
    for index in np.flatnonzero(fell_back):
        slot = slots.row(int(index))
        if not all(np.isfinite(part).all() for part in (*slot[:4], slot.floor)):
            raise SolverError("a slot's costs, limits or multipliers are not finite")
        decisions[index], short, fell_back[index] = _rescue(plant, slot, cross)
        infeasible[index] |= short
    return Answer(decisions, infeasible, fell_back)


def _newton(plant: Plant, slots: Slots, guesses: Array | None = None) -> tuple[Array, Array]:
    rows, units = slots.linear.shape
    decisions, certified = np.empty((rows, units)), np.empty(rows, dtype=bool)
    solve_rows(
        plant,
        slots,
        Work.sized(units, slots.limits.shape[1]),
        slots.floor if guesses is None else guesses,
        decisions,
        certified,
    )
    return decisions, certified


def _rescue(plant: Plant, slot: Slots, cross: Array | None) -> tuple[Array, bool, bool]:
    """A slot's decision, whether the slot is infeasible, and whether it took Clarabel."""
    hard, infeasible = np.isinf(slot.ceiling), False
    rising = (2 * plant.curvatures * plant.lower + plant.slopes >= 0).all()
    if rising and math.isfinite(plant.weight):
        # Every g is least at the lower bounds. A limit with no room even there holds its units
        # at those bounds, and what remains has an interior again.
        least = values_at(plant, slot, plant.lower)
        spent = hard & (least >= 0)
        if spent.any():
            infeasible = bool((least > 1e-9 * np.abs(slot.limits))[spent].any())
            held = (plant.curvatures[spent] != 0).any(0) | (plant.slopes[spent] != 0).any(0)
            plant = plant._replace(upper=np.where(held, plant.lower, plant.upper))
            slot = slot._replace(ceiling=np.where(spent, 0.0, slot.ceiling))
            if cross is None:
                decisions, certified = _newton(plant, Slots(*(part[None] for part in slot)))
                if certified[0]:
                    return decisions[0], infeasible, False
    try:
        return solve_conic(plant, slot, cross), infeasible, True
    except SolverError:
        if not hard.any():
            raise
        decision, infeasible = least_violating(plant, slot, cross)
        return decision, infeasible, True

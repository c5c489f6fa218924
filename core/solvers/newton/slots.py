"""The whole method, slot by slot, with the proximal repeats that linear costs need."""

import math

from ocogym.solvers.newton.ascent import ascend
from ocogym.solvers.newton.certificate import certify
from ocogym.solvers.newton.work import Work
from ocogym.solvers.program import Plant, Slots
from ocogym.support.arrays import Array
from ocogym.support.compiling import inner, kernel, spliced


@inner
def _set_pull(plant: Plant, slot: Slots, work: Work, strength: float) -> bool:
    """Give units with (nearly) linear costs a pull. Returns whether there are any."""
    steepest = 0.0
    for i in range(len(work.pull)):
        span = plant.upper[i] - plant.lower[i]
        steepest = max(steepest, abs(slot.linear[i]) + slot.quadratic[i] * span)
    steepest = steepest if steepest > 0 else 1.0
    pulled = False
    for i in range(len(work.pull)):
        span = plant.upper[i] - plant.lower[i]
        flat = slot.quadratic[i] * span <= 1e-6 * steepest
        work.pull[i] = strength * steepest / (span if span > 0 else 1.0) if flat else 0.0
        pulled |= flat and span > 0
    return pulled


@spliced
def _solve(plant: Plant, slot: Slots, work: Work, first: Array, x: Array) -> bool:
    work.market[0] = math.nan
    for r in range(len(work.multipliers)):
        work.multipliers[r] = min(max(first[r], slot.floor[r]), slot.ceiling[r])
    for i in range(len(x)):
        x[i] = plant.lower[i]
    strength = 0.1
    for repeat in range(24):
        pulled = _set_pull(plant, slot, work, strength)
        is_hasty = repeat == 0 and not pulled
        for i in range(len(x)):
            work.anchor[i] = x[i]
        ascend(plant, slot, work, is_hasty, x)
        if certify(plant, slot, work, x):
            return True
        if not pulled and not is_hasty:
            break
        strength = max(0.2 * strength, 1e-5)
    return False


@kernel
def solve_rows(
    plant: Plant, slots: Slots, work: Work, guesses: Array, decisions: Array, certified: Array
) -> None:
    """Solve each slot from its own guess at the multipliers, never from a neighbour's answer."""
    for n in range(len(decisions)):
        slot = Slots(
            slots.quadratic[n],
            slots.linear[n],
            slots.demand[n],
            slots.limits[n],
            slots.floor[n],
            slots.ceiling[n],
            slots.softness[n],
        )
        certified[n] = _solve(plant, slot, work, guesses[n], decisions[n])

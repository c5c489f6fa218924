"""Step 4: a check of feasibility and of the duality gap, which trusts no other step."""

import math

from ocogym.solvers.newton.response import add_price, load_of, magnitude_of
from ocogym.solvers.newton.work import Work
from ocogym.solvers.program import Plant, Slots
from ocogym.support.arrays import Array
from ocogym.support.compiling import spliced, summing

TOLERANCE = 1e-9  # relative; what is allowed of gap and violation


@spliced
def _lower_bound(plant: Plant, slot: Slots, work: Work) -> float:
    """The dual function at the multipliers and the price: no feasible point costs less."""
    quadratic, linear, price = work.gain, work.tilt, work.market[0]
    for i in range(len(linear)):
        quadratic[i], linear[i] = slot.quadratic[i], slot.linear[i] + price
    bound = least = most = 0.0
    for r in range(len(work.multipliers)):
        multiplier = work.multipliers[r]
        add_price(plant, r, multiplier, quadratic, linear)
        bound -= multiplier * (slot.limits[r] + 0.5 * slot.softness[r] * multiplier)
    for i in range(len(linear)):
        best = -0.5 * linear[i] / max(quadratic[i], 1e-300)
        best = min(max(best, plant.lower[i]), plant.upper[i])
        bound += (quadratic[i] * best + linear[i]) * best
        least, most = least + plant.lower[i], most + plant.upper[i]
    demand = slot.demand[0]
    if plant.weight == math.inf:
        return float(bound - price * demand)
    total = demand + 0.5 * price / max(plant.weight, 1e-300)
    total = max(min(total, most, plant.budget), least)
    return float(bound + plant.weight * (total - demand) ** 2 - price * total)


@summing
def certify(plant: Plant, slot: Slots, work: Work, x: Array) -> bool:
    """Whether x is feasible and its cost meets the dual bound."""
    cost = scale = total = size = 0.0
    for i in range(len(x)):
        cost += (slot.quadratic[i] * x[i] + slot.linear[i]) * x[i]
        scale += slot.quadratic[i] * x[i] ** 2 + abs(slot.linear[i] * x[i])
        total, size = total + x[i], size + abs(x[i])
    imbalance = total - slot.demand[0]
    feasible = total <= plant.budget + TOLERANCE * size
    if plant.weight == math.inf:
        feasible &= abs(imbalance) <= TOLERANCE * size
    else:
        cost += plant.weight * imbalance**2
        scale += plant.weight * imbalance**2
    for r in range(len(work.multipliers)):
        value = load_of(plant, r, x) - slot.limits[r]
        if value <= 0 and work.multipliers[r] == 0:
            continue
        magnitude = magnitude_of(plant, slot, r, x)
        scale += work.multipliers[r] * magnitude
        if slot.softness[r] > 0:
            best = min(max(value / slot.softness[r], slot.floor[r]), slot.ceiling[r])
            cost += best * (value - 0.5 * slot.softness[r] * best)
        elif value > TOLERANCE * magnitude:
            feasible &= slot.ceiling[r] < math.inf
            cost += slot.ceiling[r] * value
        else:
            cost += slot.floor[r] * value
    gap = cost - _lower_bound(plant, slot, work)
    return bool(feasible and abs(gap) <= TOLERANCE * scale < math.inf)

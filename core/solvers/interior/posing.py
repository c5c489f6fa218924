"""A batch of slots with linear constraints, each posed in standard form and solved.

    minimise    quadratic . x^2 + linear . x + balance(signs . x - demand) + sum_r hinge_r(g_r)
    over        lower <= x <= upper,        where g = slopes x - limits

Each row gets variables that take up its excess, piece by piece at a rising price, and one that
takes up its shortfall. The balance costs `square` times its square plus `absolute` times its size.
"""

from typing import NamedTuple

import numpy as np

from ocogym.solvers.interior.path import follow
from ocogym.solvers.interior.program import Program
from ocogym.support.arrays import Array
from ocogym.support.compiling import allocating, inner, summing


class Slots(NamedTuple):
    """All but the first three have a row for each slot.

    A hinge's price rises from weights * levels[k] to weights * levels[k + 1] over widths[:, k],
    and is `weights` beyond the last piece.
    """

    slopes: Array
    signs: Array
    levels: Array
    quadratic: Array
    linear: Array
    lower: Array
    upper: Array
    balance: Array  # the columns demand, square and absolute
    limits: Array
    weights: Array
    widths: Array


@inner
def _outlet(
    program: Program, j: int, row: int, size: float, quadratic: float, linear: float
) -> int:
    """Add column j, which takes up to `size` out of a row, if that is anything."""
    if size == 0:
        return j
    k = program.starts[j]
    program.rows[k], program.entries[k], program.starts[j + 1] = row, -size, k + 1
    program.quadratic[j], program.linear[j] = quadratic * size * size, linear * abs(size)
    return j + 1


@allocating
def pose(slots: Slots, n: int, chosen: Array) -> Program:
    """Slot n with the `chosen` constraints, after the balance. Fixed variables are left out."""
    size, height, pieces = slots.linear.shape[1], 1 + len(chosen), slots.widths.shape[1]
    most = size + height * (pieces + 2)
    costs, entries = np.zeros((2, most)), np.empty(size * height + most)
    starts, rows = np.zeros(most + 1, np.int64), np.empty(len(entries), np.int64)
    targets, highest, lowest = np.empty(height), np.zeros(height), np.zeros(height)
    whole = Program(costs[0], costs[1], starts, rows, entries, targets, 0.0)
    for row in range(height):
        targets[row] = slots.limits[n, chosen[row - 1]] if row else slots.balance[n, 0]
    j, typical = 0, 0.0
    for i in range(size):
        low, span, k = slots.lower[n, i], slots.upper[n, i] - slots.lower[n, i], starts[j]
        for row in range(height):
            entry = slots.slopes[chosen[row - 1], i] if row else slots.signs[i]
            targets[row] -= entry * low
            if entry != 0 and span > 0:
                rows[k], entries[k], k = row, entry * span, k + 1
                highest[row] += max(entry * span, 0.0)
                lowest[row] += min(entry * span, 0.0)
        if span > 0:
            whole.quadratic[j] = slots.quadratic[n, i] * span * span
            whole.linear[j] = (slots.linear[n, i] + 2 * slots.quadratic[n, i] * low) * span
            typical += whole.quadratic[j] + abs(whole.linear[j])
            starts[j + 1], j = k, j + 1
    typical = typical / j if typical > 0 else 1.0

    for row in range(height):
        spare = 0.01 * (highest[row] - lowest[row] + abs(targets[row]))
        over = max(highest[row] - targets[row], 0.0) + spare
        under = max(targets[row] - lowest[row], 0.0) + spare
        if row == 0:
            j = _outlet(whole, j, row, over, slots.balance[n, 1], slots.balance[n, 2])
            j = _outlet(whole, j, row, -under, slots.balance[n, 1], slots.balance[n, 2])
            continue
        weight = slots.weights[n, chosen[row - 1]]
        for k in range(pieces):
            width = slots.widths[n, k, chosen[row - 1]]
            steepness = weight * (slots.levels[k + 1] - slots.levels[k]) / (2 * width)
            j = _outlet(whole, j, row, min(width, over), steepness, weight * slots.levels[k])
        j = _outlet(whole, j, row, over, 0.0, weight)
        j = _outlet(whole, j, row, -under, 0.0, 0.0)
    return Program(costs[0, :j], costs[1, :j], starts[: j + 1], rows, entries, targets, typical)


@allocating
def unpack(
    slots: Slots, n: int, chosen: Array, shares: Array, y: Array, x: Array, prices: Array
) -> None:
    """The slot's decision; and the price of its balance, and then the constraints' multipliers."""
    j = 0
    for i in range(len(x)):
        x[i], span = slots.lower[n, i], slots.upper[n, i] - slots.lower[n, i]
        if span > 0:
            x[i], j = min(x[i] + span * shares[j], slots.upper[n, i]), j + 1
    prices[0] = y[0]
    for row in range(len(chosen)):
        prices[1 + chosen[row]] = -y[1 + row]


@inner
def add_broken(slots: Slots, n: int, x: Array, excess: Array, watched: Array, count: int) -> int:
    """Add the worst of the constraints that x breaks to the first `count`. Returns how many now."""
    for r in range(len(excess)):
        excess[r] = (
            _load(slots.slopes[r], x) - slots.limits[n, r] if slots.weights[n, r] > 0 else 0.0
        )
    for k in range(count):
        excess[watched[k]] = 0.0
    for _ in range(24):
        worst = 0
        for r in range(len(excess)):
            worst = r if excess[r] > excess[worst] else worst
        if len(excess) == 0 or not excess[worst] > 0:
            break
        watched[count], excess[worst], count = worst, 0.0, count + 1
    return count


@summing
def _load(slopes: Array, x: Array) -> float:
    total = 0.0
    for i in range(len(x)):
        total += slopes[i] * x[i]
    return total


@allocating
def solve_rows(slots: Slots, decisions: Array, prices: Array, certified: Array) -> None:
    """Each slot from a cold start, adding constraints until none that is left out is broken."""
    watched, excess = np.empty(len(slots.slopes), np.int64), np.empty(len(slots.slopes))
    for n in range(len(decisions)):
        solved, count = -1, len(watched[:0])  # a plain 0 would be compiled as a type of its own
        while solved < count:
            program, solved = pose(slots, n, watched[:count]), count
            shares, y = np.empty(len(program.linear)), np.zeros(1 + count)
            certified[n] = follow(program, shares, y)
            unpack(slots, n, watched[:count], shares, y, decisions[n], prices[n])
            count = add_broken(slots, n, decisions[n], excess, watched, count)

"""Slots with linear constraints: under a penalty, or with the constraints kept."""

from typing import NamedTuple

import numpy as np

from ocogym.solvers.conic import SolverError
from ocogym.solvers.interior.posing import Slots, add_broken, pose, solve_rows, unpack
from ocogym.solvers.interior.standard import solve_conic
from ocogym.support.arrays import Array, apply, dot, positive


class Answer(NamedTuple):
    decision: Array
    prices: Array  # of the balance, and then of each constraint
    fell_back: Array


def solve(slots: Slots) -> Answer:
    rows, size = slots.linear.shape
    x, prices = np.empty((rows, size)), np.zeros((rows, 1 + len(slots.slopes)))
    certified = np.empty(rows, dtype=bool)
    solve_rows(slots, x, prices, certified)
    if not certified.all():
        for n in np.flatnonzero(~certified).tolist():
            _rescue(slots, n, x[n], prices[n])
    return Answer(x, prices, ~certified)


def _rescue(slots: Slots, n: int, x: Array, prices: Array) -> None:
    if not all(np.isfinite(part[n]).all() for part in slots[3:]):
        raise SolverError("a slot's costs, limits or multipliers are not finite")
    watched, solved, count, prices[:] = np.empty(len(slots.slopes), np.int64), -1, 0, 0.0
    while solved < count:
        chosen, solved = watched[:count], count
        unpack(slots, n, chosen, *solve_conic(pose(slots, n, chosen)), x, prices)
        count = add_broken(slots, n, x, np.empty(len(watched)), watched, count)


def solve_hard(slots: Slots, balanced: bool) -> tuple[Answer, Array]:
    """The cheapest point of least violation, and whether that is above zero.

    `weights` must be one high price, at which the balance is kept too if it is `balanced`. A linear
    program has a finite price above which its answer violates least, so the price rises until the
    violation is the least possible.
    """
    answer = solve(slots)
    infeasible = np.zeros(len(answer.decision), dtype=bool)
    # A multiplier below the price shows that its constraint is kept.
    price = slots.weights[:, :1] if slots.weights.size else slots.balance[:, 2:]
    pressed = np.abs(answer.prices[:, 1 - balanced :]) > 0.99 * price
    for n in np.flatnonzero(pressed.any(axis=1)).tolist():
        one = Slots(*slots[:3], *(part[n : n + 1] for part in slots[3:]))
        free = one._replace(
            quadratic=0 * one.quadratic,
            linear=0 * one.linear,
            weights=one.weights / price[n],
            balance=one.balance * [1, 0, balanced / price[n, 0]],
        )
        least, slack = (
            _violation(one, solve(free).decision, balanced),
            1e-8 * np.abs(one.upper).sum(),
        )
        for _ in range(4):
            if _violation(one, answer.decision[n, None], balanced) <= least + slack:
                break
            one = one._replace(
                weights=30 * one.weights, balance=one.balance * [1, 1, 30 if balanced else 1]
            )
            for whole, part in zip(answer, solve(one), strict=True):
                whole[n] = part[0]
        else:
            raise SolverError("a slot's least violation could not be reached")
        infeasible[n] = least > slack
    return answer, infeasible


def _violation(slots: Slots, x: Array, balanced: bool) -> float:
    imbalance = np.abs(dot(slots.signs, x) - slots.balance[:, 0])
    return float(positive(apply(slots.slopes, x) - slots.limits).sum() + balanced * imbalance.sum())

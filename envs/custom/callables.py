"""A problem stated as NumPy functions."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from ocogym.envs.custom.model import BOTH, CONSTRAINTS, LOSS, DifferencedModel, finite
from ocogym.problem.model import Anchor, Model, Penalty, Solution
from ocogym.sets import FeasibleSet
from ocogym.solvers.smooth import Smooth, optimum
from ocogym.support.arrays import Array
from ocogym.support.errors import UserError

Slot = SimpleNamespace
Function = Callable[[Array, Slot], Any]


class CallableModel(DifferencedModel):
    def __init__(
        self,
        region: FeasibleSet,
        series: Mapping[str, Array],
        functions: Mapping[str, Function | None],
    ) -> None:
        self._functions = {name: given for name, given in functions.items() if given}
        first = {name: rows[0] for name, rows in series.items()}
        probe = region.decision_for(np.linspace(0.31, -0.57, region.actions))
        if np.size(self._functions["loss"](probe.copy(), Slot(**first))) != 1:
            raise UserError("loss(x, slot) must return one number")
        given = self._functions.get("constraints")
        rows = np.size(given(region.centre.copy(), Slot(**first))) if given else 0
        super().__init__(region, rows, {name: np.shape(value) for name, value in first.items()})
        for name, part in (("gradient", LOSS), ("jacobian", CONSTRAINTS)):
            if name in self._functions:
                expected = self.differences(probe[None], self.named.pack(1, first), part)[1].ravel()
                stated = np.ravel(self._functions[name](probe, Slot(**first)))
                slack = 1e-4 * np.abs(expected).max(initial=0.0)
                if stated.size != expected.size or not np.allclose(stated, expected, atol=slack):
                    message = (
                        f"{name}(x, slot) disagrees with finite differences at {probe.tolist()}"
                    )
                    raise UserError(message)

    def _call(self, names: Sequence[str], points: Array, parameters: Array) -> Array:
        """Some functions' results, flat and side by side, for several points in each slot."""
        named, parts = self.named, [np.zeros((*points.shape[:2], 0))]
        for name in names:
            if function := self._functions.get(name):  # it gets copies, which it may change
                results = []
                for own, row in zip(points.copy(), parameters.copy(), strict=True):
                    slot = Slot(**{n: named.view(row, n)[()] for n in named.shapes})
                    results.append([function(x, slot) for x in own])
                parts.append(np.array(results, dtype=np.float64).reshape(*points.shape[:2], -1))
        return np.concatenate(parts, axis=2)

    def evaluate_each(self, points: Array, parameters: Array, parts: slice) -> Array:
        return self._call(("loss", "constraints")[parts], points, parameters)

    def evaluate(self, decisions: Array, parameters: Array, parts: slice) -> Array:
        return self.evaluate_each(decisions[:, None], parameters, parts)[:, 0]

    def _stated(self, name: str, decisions: Array, parameters: Array) -> Array:
        return finite(self._call([name], decisions[:, None], parameters)[:, 0], decisions)

    def loss(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        if "gradient" not in self._functions:
            return super().loss(decision, parameters)
        return self.loss_value(decision, parameters), self._stated("gradient", decision, parameters)

    def constraints(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        if "jacobian" not in self._functions:
            return super().constraints(decision, parameters)
        values, slopes = (
            self._stated(n, decision, parameters) for n in ("constraints", "jacobian")
        )
        return values, slopes.reshape(*values.shape, -1)

    @property
    def _has_derivatives(self) -> bool:
        return "gradient" in self._functions or "jacobian" in self._functions

    def observe(self, decision: Array, seen: Array) -> tuple[Array, Array, Array]:
        kind = Model if self._has_derivatives else DifferencedModel
        return kind.observe(self, decision, seen)

    def _tangents(self, slots: Array, x: Array) -> tuple[Array, Array]:
        """Of the slots' total loss, and of the worst of their values of each constraint."""
        if len(slots) == 1 and not self._has_derivatives:
            values, slopes = self.differences(x[None], slots, BOTH)
            return values[0], slopes[0]
        points, own = np.tile(x, (len(slots), 1)), np.arange(self.constraint_count)
        losses, gradients = self.loss(points, slots)
        if len(slots) > max(len(own), 1):  # only the worst are worth their derivatives
            worst = self.constraint_values(points, slots).argmax(axis=0)
            slots = slots[np.union1d(worst, [0])]
        values, jacobians = self.constraints(points[:1].repeat(len(slots), axis=0), slots)
        worst = values.argmax(axis=0)
        return (
            np.append(losses.sum(), values[worst, own]),
            np.vstack([gradients.sum(axis=0), jacobians[worst, own]]),
        )

    def _best_for_all(self, slots: Array) -> tuple[Array, bool]:
        return optimum(partial(self._tangents, slots), self.feasible_set)

    def optimum(self, parameters: Array) -> Solution:
        answers = [self._best_for_all(row[None]) for row in parameters]
        return Solution(*(np.array(part) for part in zip(*answers, strict=True)))

    def static_loss(self, digests: Sequence[Array]) -> float:
        slots = np.concatenate(digests)
        best = np.tile(self._best_for_all(slots)[0], (len(slots), 1))
        return float(self.loss_value(best, slots).sum())

    def minimise(self, parameters: Array, penalty: Penalty, anchor: Anchor | None = None) -> Array:
        def solve(row: int) -> Array:
            own, slot = penalty.row(row), parameters[row, None]
            weights, (begin, widths) = own.weights[0], (part[0] for part in own.pieces())
            is_kinked = penalty.hinge & ~widths.any(axis=0)  # these stay constraints, with slacks
            prices, chances = weights * ~is_kinked, np.diff(own.levels)

            def tangents(x: Array) -> tuple[Array, Array]:
                if anchor and not anchor.with_loss:
                    values, jacobian = (part[0] for part in self.constraints(x[None], slot))
                    value, gradient = 0.0, 0 * x
                else:
                    values, jacobian = self._tangents(slot, x)
                    value, gradient = values[0], jacobian[0]
                    values, jacobian = values[1:], jacobian[1:]
                if anchor:
                    offset, step = x - anchor.point[row], anchor.step[row]
                    value, gradient = value + offset @ offset / (2 * step), gradient + offset / step
                paid, rises = values, 1 + 0 * values
                if len(widths) and penalty.hinge:
                    paid, rises = _rounded(values - begin, widths, chances)
                return (
                    np.append(value + prices @ paid, (values - begin)[is_kinked]),
                    np.vstack([gradient + (prices * rises) @ jacobian, jacobian[is_kinked]]),
                )

            return Smooth(tangents, self.feasible_set).descend(weights[is_kinked])

        return np.array([solve(row) for row in range(len(parameters))])


def _rounded(excess: Array, widths: Array, chances: Array) -> tuple[Array, Array]:
    """E[excess - u]+ and its slope, where u is uniform within each of some pieces from 0 on."""
    into = excess - (np.cumsum(widths, axis=0) - widths)
    share = np.clip(into / np.maximum(widths, 1e-300), 0.0, 1.0)
    return chances @ (share * (into - share * widths / 2)), chances @ share

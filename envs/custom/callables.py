"""A problem stated as NumPy functions."""

from collections.abc import Callable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from ocogym.envs.custom.model import CONSTRAINTS, LOSS, DifferencedModel, finite
from ocogym.problem.model import Anchor, Model, Penalty, Solution
from ocogym.sets import FeasibleSet
from ocogym.solvers import smooth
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

    def _each(self, name: str, decisions: Array, parameters: Array) -> Array:
        """A function's results, flat, with a row for each decision."""
        function, results = self._functions.get(name), []
        if not function:
            return np.zeros((len(decisions), 0))
        fresh = np.append(True, (parameters[1:] != parameters[:-1]).any(axis=1)).tolist()
        for x, row, is_fresh in zip(decisions.copy(), parameters, fresh, strict=True):
            if is_fresh:  # differences take many points in one slot
                slot = Slot(**{n: self.named.view(row.copy(), n)[()] for n in self.named.shapes})
            results.append(function(x, slot))
        return np.array(results, dtype=np.float64).reshape(len(decisions), -1)

    def evaluate(self, decisions: Array, parameters: Array, parts: slice) -> Array:
        return np.hstack(
            [self._each(n, decisions, parameters) for n in ("loss", "constraints")[parts]]
        )

    def loss(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        if "gradient" not in self._functions:
            return super().loss(decision, parameters)
        value, gradient = (self._each(name, decision, parameters) for name in ("loss", "gradient"))
        return finite(value[:, 0], decision), finite(gradient, decision)

    def constraints(self, decision: Array, parameters: Array) -> tuple[Array, Array]:
        if "jacobian" not in self._functions:
            return super().constraints(decision, parameters)
        values, jacobian = (
            self._each(n, decision, parameters) for n in ("constraints", "jacobian")
        )
        return finite(values, decision), finite(jacobian.reshape(*values.shape, -1), decision)

    def observe(self, decision: Array, seen: Array) -> tuple[Array, Array, Array]:
        return Model.observe(self, decision, seen)  # which takes the user's own derivatives

    def _pose(self, slots: Array) -> tuple[smooth.Loss, smooth.Constraints]:
        """The slots' total loss, and the worst of their values of each constraint."""

        def loss(x: Array) -> tuple[float, Array]:
            values, gradients = self.loss(np.tile(x, (len(slots), 1)), slots)
            return float(values.sum()), gradients.sum(axis=0)

        def constraints(x: Array) -> tuple[Array, Array]:
            if len(slots) == 1:
                values, jacobians = self.constraints(x[None], slots)
                return values[0], jacobians[0]
            worst = self.evaluate(np.tile(x, (len(slots), 1)), slots, CONSTRAINTS).argmax(axis=0)
            if not len(worst):
                return smooth.unconstrained(x)
            values, jacobians = self.constraints(np.tile(x, (len(worst), 1)), slots[worst])
            own = np.arange(len(worst))
            return values[own, own], jacobians[own, own]

        return loss, constraints

    def optimum(self, parameters: Array) -> Solution:
        answers = [smooth.optimum(*self._pose(row[None]), self.feasible_set) for row in parameters]
        return Solution(*(np.array(part) for part in zip(*answers, strict=True)))

    def static_loss(self, digests: Sequence[Array]) -> float:
        loss, constraints = self._pose(np.concatenate(digests))
        return loss(smooth.optimum(loss, constraints, self.feasible_set)[0])[0]

    def minimise(self, parameters: Array, penalty: Penalty, anchor: Anchor | None = None) -> Array:
        def solve(row: int) -> Array:
            (loss, constraints), own = self._pose(parameters[row, None]), penalty.row(row)
            weights, (begin, widths) = own.weights[0], (part[0] for part in own.pieces())
            is_kinked = penalty.hinge & ~widths.any(axis=0)

            def objective(x: Array) -> tuple[float, Array]:
                value, gradient = loss(x) if not anchor or anchor.with_loss else (0.0, 0 * x)
                if anchor:
                    offset, step = x - anchor.point[row], anchor.step[row]
                    value, gradient = value + offset @ offset / (2 * step), gradient + offset / step
                if is_kinked.all():
                    return value, gradient
                values, jacobian = constraints(x)
                rises = 1 + 0 * values
                if penalty.hinge:
                    values, rises = _rounded(values - begin, widths, np.diff(own.levels))
                smooth_weights = weights * ~is_kinked
                return value + smooth_weights @ values, gradient + (
                    smooth_weights * rises
                ) @ jacobian

            def kinks(x: Array) -> tuple[Array, Array]:
                values, jacobian = constraints(x)
                return (values - begin)[is_kinked], jacobian[is_kinked]

            rules = kinks if is_kinked.any() else smooth.unconstrained
            return smooth.descend(objective, rules, self.feasible_set, weights[is_kinked])

        return np.array([solve(row) for row in range(len(parameters))])


def _rounded(excess: Array, widths: Array, chances: Array) -> tuple[Array, Array]:
    """E[excess - u]+ and its slope, where u is uniform within each of some pieces from 0 on."""
    into = excess - (np.cumsum(widths, axis=0) - widths)
    share = np.clip(into / np.maximum(widths, 1e-300), 0.0, 1.0)
    return chances @ (share * (into - share * widths / 2)), chances @ share

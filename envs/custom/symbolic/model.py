"""A model from a CVXPY program. Each optimum is verified on the program as the user wrote it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, TypeVar

import cvxpy as cp
import numpy as np

from ocogym.envs.custom.model import DifferencedModel
from ocogym.envs.custom.symbolic import checks
from ocogym.envs.custom.symbolic.evaluator import DECISION, Evaluator, Values, evaluator
from ocogym.envs.custom.symbolic.lens import STATE, Lens
from ocogym.problem.model import Anchor, Penalty, Solution
from ocogym.sets import FeasibleSet
from ocogym.solvers.conic import Conic, SolverError
from ocogym.support.arrays import Array, positive

T = TypeVar("T")
SAMPLES = 16
TOLERANCE = 1e-6  # of the gap and the violation, relative to how much each varies


class CvxpyModel(DifferencedModel):
    """The program's objective is the loss, and its constraints are the long-term ones."""

    def __init__(self, region: FeasibleSet, series: Mapping[str, Array], program: Any) -> None:
        series_by_name = {**series, **({STATE: series["origin"]} if self.state_size else {})}
        checks.check_program(
            program, region.size, {name: rows[0] for name, rows in series_by_name.items()}
        )
        checks.check_series(program, series)
        loss = program.objective.expr
        loss = loss if isinstance(program.objective, cp.Minimize) else -loss
        self._expressions = [loss, *(rule.expr for rule in program.constraints)]
        self._declared = [p for p in program.parameters() if any(p.attributes.values())]
        super().__init__(
            checks.narrowed(region, program.variables()[0]),
            sum(rule.size for rule in self._expressions[1:]),
            {name: rows.shape[1:] for name, rows in series.items()},
        )
        slots = len(next(iter(series.values())))
        picked = np.linspace(0, slots - 1, SAMPLES).astype(int)
        self._rows = self.named.pack(SAMPLES, {k: rows[picked] for k, rows in series.items()})

    def __getstate__(self) -> dict[str, Any]:
        """What is compiled does not pickle, and is made again on use."""
        return {k: v for k, v in vars(self).items() if k not in ("_evaluators", "_lenses")}

    def _admissible(self, parameters: Array) -> Array:
        """Noise may cross a declared sign, without which the slot would not be convex."""
        parameters = parameters.copy() if self._declared else parameters
        for parameter in self._declared:
            own = self.named.view(parameters, parameter.name())
            own[...] = checks.admissible(parameter, own)
        return parameters

    def _values(self, decisions: Array, parameters: Array) -> Values:
        columns, named = self._admissible(parameters).T, self.named
        values = {k: columns[named.slices[k]].reshape(*s, -1) for k, s in named.shapes.items()}
        if self.state_size:
            values[STATE] = values["origin"]
        return {**values, DECISION: decisions.T}

    @cached_property
    def _evaluators(self) -> list[Evaluator]:
        return [evaluator(expression) for expression in self._expressions]

    def evaluate(self, decisions: Array, parameters: Array, parts: slice) -> Array:
        values, rows = self._values(decisions, parameters), len(decisions)
        found = [each(values) for each in self._evaluators[parts]]
        table, first = np.empty((sum(part[..., 0].size for part in found), rows)), 0
        for part in found:
            table[first : (first := first + part[..., 0].size)] = part.reshape(-1, part.shape[-1])
        return np.ascontiguousarray(table.T)

    @cached_property
    def _lenses(self) -> list[Lens]:
        """The closest first: where the loss varies far less near the optima, one for that part."""
        region = self.feasible_set
        scatter = np.random.default_rng(0).uniform(-1, 1, (SAMPLES, region.size))
        lenses = [self._lens(region.decision_for(scatter[:, : region.actions]), np.inf)]
        with suppress(SolverError):
            for _ in range(2):
                optima = np.array([self._best(lenses[0], row[None])[0] for row in self._rows[::4]])
                reach = self._reach(optima, lenses[0].span)
                closer = self._lens(region.project(optima.mean(axis=0) + reach * scatter), 100.0)
                if not closer.scale < 1e-3 * lenses[0].scale:
                    break
                lenses.insert(0, closer)
        return lenses

    def _reach(self, optima: Array, span: Array) -> Array:
        """The optima's size; but no coordinate so narrow that the loss hardly changes along it."""
        middle, rows = optima.mean(axis=0), np.tile(self._rows[0], (2 * len(span) + 1, 1))

        def changes(reach: Array) -> Array:
            points = self.feasible_set.project(
                middle + np.vstack([0 * reach, np.diag(reach), -np.diag(reach)])
            )
            losses = self.loss_value(points, rows)
            return np.asarray(np.abs(losses[1:] - losses[0]).reshape(2, -1).max(axis=0))

        reach = np.clip(np.abs(optima).max(axis=0), 1e-4 * span, span)
        for _ in range(4):
            found = changes(reach)
            reach = np.minimum(np.where(found < 0.01 * found.max(), 10 * reach, reach), span)
        return np.asarray(reach)

    def _lens(self, points: Array, sight: float) -> Lens:
        samples = self._values(points, self._rows)
        return Lens(self._expressions, self.feasible_set, self.named, self._rows, samples, sight)

    def _focused(self, solve: Callable[[Lens], T]) -> T:
        for lens in self._lenses[:-1]:
            try:
                return solve(lens)
            except SolverError:
                continue
        return solve(self._lenses[-1])

    def _solve(
        self, lens: Lens, rows: Array, share: float, allowance: float | None
    ) -> tuple[Array, Array]:
        """One decision for all the rows, and the worst value of each g / size, both verified.

        Without an allowance g <= 0; with one, the total violation is at most that. With no share
        of the loss, it is the violation that is minimised.
        """
        conic, same = Conic(), np.eye(self.feasible_set.size)
        slots = [lens.place(conic, row, share / len(rows)) for row in rows]
        for slot in slots[1:]:
            conic.add("zero", 0 * same[0], (same, slot.z), (-same, slots[0].z))
        weights = lens.sizes / lens.sizes.max(initial=1e-300)
        if allowance is None:
            conic.bound(np.concatenate([slot.values for slot in slots]), None, 0.0)
        else:
            excess, ones = conic.variables(len(weights)), np.eye(len(weights))
            conic.bound(excess, 0.0)
            for slot in slots:
                conic.add("nonnegative", 0 * weights, (ones, excess), (-ones, slot.values))
            if share:
                conic.add("nonnegative", [allowance], (-weights[None], excess))
            else:
                conic.linear[excess] = weights
        x = self.feasible_set.project(lens.decision(conic.solve()[0][slots[0].z]))

        losses, values = self.assess(np.tile(x, (len(rows), 1)), rows)
        worst = values.max(axis=0) / lens.sizes
        violation = float(weights @ positive(worst))
        reached = float(losses.mean()) / lens.scale if share else violation
        gap = reached - conic.lower_bound - sum(slot.constant for slot in slots)
        over = worst.max(initial=0.0) if allowance is None else violation - allowance
        if not (gap <= TOLERANCE * max(1.0, abs(reached)) and over <= TOLERANCE):
            raise SolverError("a slot's optimum could not be verified; rescale the program")
        return x, worst

    def _best(self, lens: Lens, rows: Array) -> tuple[Array, bool]:
        try:
            return self._solve(lens, rows, 1.0, None)[0], False
        except SolverError:  # which alone does not show that no point is feasible
            if not self.constraint_count:
                raise
        worst = self._solve(lens, rows, 0.0, np.inf)[1]
        least = float(positive(worst) @ lens.sizes / lens.sizes.max())
        for slack in (1e-10, 1e-8, 1e-6):
            try:
                return self._solve(lens, rows, 1.0, least + slack)[0], bool(worst.max() > 1e-7)
            except SolverError as error:
                failure = error
        raise failure

    def optimum(self, parameters: Array) -> Solution:
        rows = self._admissible(parameters)[:, None]
        answers = [self._focused(partial(self._best, rows=row)) for row in rows]
        return Solution(*(np.array(part) for part in zip(*answers, strict=True)))

    def static_loss(self, digests: Sequence[Array]) -> float:
        rows = np.concatenate(digests)
        best = self._focused(partial(self._best, rows=rows))[0]
        return float(self.assess(np.tile(best, (len(rows), 1)), rows)[0].sum())

    def minimise(self, parameters: Array, penalty: Penalty, anchor: Anchor | None = None) -> Array:
        def solve(lens: Lens, row: int) -> Array:
            conic, scale = Conic(), lens.scale
            if anchor:
                scale = float(lens.span @ lens.span) / anchor.step[row] + scale * anchor.with_loss
            share = lens.scale / scale if not anchor or anchor.with_loss else 0.0
            slot = lens.place(conic, rows[row], share)
            if anchor:
                pull = lens.span / (anchor.step[row] * scale)
                conic.add_squares(pull * lens.span / 2, slot.z)
                conic.linear[slot.z] += pull * (lens.centre - anchor.point[row])
            penalty.row(row).impose(conic, slot.values, lens.sizes, scale)
            return lens.decision(conic.solve()[0][slot.z])

        rows = self._admissible(parameters)
        decisions = [self._focused(partial(solve, row=row)) for row in range(len(rows))]
        return self.feasible_set.project(np.array(decisions))

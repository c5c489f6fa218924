"""A user's program in units that suit one part of the feasible set."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from ocogym.envs.custom.symbolic.evaluator import DECISION, Values, evaluator
from ocogym.envs.custom.symbolic.scaling import restate
from ocogym.envs.custom.symbolic.template import Template
from ocogym.problem.feedback import Layout
from ocogym.sets import Ball, Box, FeasibleSet, Simplex, Spectrahedron
from ocogym.solvers.conic import Conic, SolverError
from ocogym.support.arrays import Array
from ocogym.support.errors import UserError

STATE = "state"  # the user's name for the parameter `origin`


class Placed(NamedTuple):
    """A slot in a conic program: the variables z, those that bound g / sizes, and a constant."""

    z: Array
    values: Array
    constant: float
    state: Array  # in a plan


class Lens:
    """The decision is centre + span z, the loss is in `scale` and the constraints in `sizes`.

    `samples` hold decisions from that part of the set, each beside the parameters of one of `rows`.
    In a plan the state is a variable too, with the centre and span of `states`.
    """

    def __init__(
        self,
        expressions: Sequence[Any],
        region: FeasibleSet,
        named: Layout,
        rows: Array,
        samples: Values,
        sight: float,
    ) -> None:
        self._expressions, self._region, self._named = expressions, region, named
        self._rows, self._samples, self._sight = rows, samples, sight
        points = samples[DECISION]
        self.centre, spans = points.mean(axis=1), np.ptp(points, axis=1)
        self.span = np.where(spans > 0, spans, spans.max() or 1.0)
        with np.errstate(all="ignore"):
            found = [evaluator(each)(samples) + 0 * points[0] for each in expressions]
        table = np.vstack([each.reshape(-1, len(rows)) for each in found])
        table = np.where(np.isfinite(table), table, 0.0)
        spreads = np.maximum(table.std(axis=1), 1e-4 * np.abs(table).mean(axis=1))
        spreads = np.where(spreads > 0, spreads, 1.0)
        self.scale, self.sizes = float(spreads[0]), spreads[1:]
        states = samples.get(STATE, np.zeros((1, 1)))
        self.states = (
            states.mean(axis=1),
            np.where(np.ptp(states, axis=1) > 0, np.ptp(states, axis=1), 1.0),
        )
        self._templates: dict[tuple[bool, bool], Template] = {}

    def decision(self, z: Array) -> Array:
        """Far beyond its part of the set, the solver's tolerances no longer mean anything."""
        if np.abs(z).max() > self._sight:
            raise SolverError("the answer lies outside the part for which the program is scaled")
        return np.asarray(self.centre + self.span * z)

    def place(self, conic: Conic, row: Array, share: float = 1.0, planned: bool = False) -> Placed:
        """Add a slot to a program, with `share` of its loss."""
        if (kind := (share > 0, planned)) not in self._templates:
            self._templates[kind] = self._compile(*kind)
        (z, values, *state), constant = self._templates[kind].place(conic, row, share)
        return Placed(z, values[: len(self.sizes)], constant, state[0] if state else z[:0])

    def _compile(self, priced: bool, planned: bool) -> Template:
        """price * pos(load + x) is not DPP, but it is with a variable that must equal the load."""
        lifted: list[str] = []
        stated = self._state(priced, planned, lifted)
        if not stated[0].is_dcp():
            raise UserError("the program must be convex in the decision and the state together")
        for name in self._named.shapes:
            if stated[0].is_dcp(dpp=True):
                break
            if (tried := self._state(priced, planned, [*lifted, name]))[0].is_dcp():
                stated, lifted = tried, [*lifted, name]
        return Template(*stated, self._rows)

    def _state(
        self, priced: bool, planned: bool, lifted: Sequence[str]
    ) -> tuple[Any, list[Any], list[Any]]:
        """The scaled program, its variables, and its parameters."""
        declared = {p.name(): p.attributes for e in self._expressions for p in e.parameters()}
        leaves = {
            name: cp.Parameter(shape, name=name, **declared.get(name, {}))
            for name, shape in self._named.shapes.items()
        }
        parameters, state = list(leaves.values()), cp.Variable(len(self.states[0]))
        # The last of the values keeps every variable in the program, even with no constraint.
        z, values = cp.Variable(self._region.size), cp.Variable(len(self.sizes) + 1)
        bounds = [
            *within(self._region, z, self.centre, self.span),
            values[-1] == (cp.sum(state) if planned else 0),
        ]
        for name in lifted:
            if name in declared or (name == "origin" and STATE in declared and not planned):
                size, twin = (
                    float(np.abs(self._samples[name]).max()) or 1.0,
                    cp.Variable(leaves[name].shape),
                )
                bounds.append(twin == leaves[name] / size)
                leaves[name] = size * twin
        leaves[DECISION] = self.centre + cp.multiply(self.span, z)
        leaves[STATE] = (
            self.states[0] + cp.multiply(self.states[1], state) if planned else leaves.get("origin")
        )
        loss, *rules = (restate(each, leaves, self._samples) for each in self._expressions)
        first = 0
        for rule in rules:
            own = slice(first, first := first + rule.size)
            bounds.append(cp.vec(rule, order="C") / self.sizes[own] <= values[own])
        program = cp.Problem(cp.Minimize(cp.sum(loss) / self.scale if priced else 0), bounds)
        return program, [z, values, state][: 2 + planned], parameters


def within(region: FeasibleSet, z: Any, centre: Any = 0.0, span: Any = 1.0) -> list[Any]:
    """Keep centre + span z in the set, by constraints of order one."""
    x, total = centre + cp.multiply(span, z), np.broadcast_to(span, region.size).sum()
    if isinstance(region, Box):
        low, high = (region.lower - centre) / span, (region.upper - centre) / span
        spent = [cp.sum(x) / total <= region.budget / total] if np.isfinite(region.budget) else []
        return [z >= low, z <= high, *spent]
    if isinstance(region, Ball):
        return [cp.norm((x - region.centre) / region.radius) <= 1]
    if isinstance(region, Simplex):
        return [x >= 0, cp.sum(x) == 1]
    assert isinstance(region, Spectrahedron)
    basis = region.matrix(np.eye(region.size)).reshape(region.size, -1)
    matrix = cp.reshape(basis.T @ x, (region.order, region.order), order="C")
    return [matrix >> 0, cp.trace(matrix) <= 1]

"""The best decisions for consecutive slots of a grid, as one banded program.

Each slot's variables are its segments, its stored energies, and its surplus and shortfall. The
balances and the batteries' equations are always there. Lines, ramps and the batteries' room bind
seldom, so each joins once an answer breaks it, with its neighbours in time; the last answer breaks
none, and is therefore optimal for all.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ocogym.envs.grid.physics import GridPhysics
from ocogym.envs.grid.segments import Segments
from ocogym.solvers.interior.standard import solve_sparse
from ocogym.support.arrays import Array, positive

NEIGHBOURS = 3  # slots on either side of a broken row
NEAR = 0.1  # of a rating: a line that is broken anywhere joins wherever it comes this near


class _Rows(NamedTuple):
    """lower <= matrix v <= upper, with the same number of rows for each slot."""

    matrix: Any
    lower: Array
    upper: Array


def plan_grid(
    model: GridPhysics, segments: Segments, parameters: Array, shares: Array, weight: float
) -> tuple[Array, Array]:
    """Each slot's score counts by its share. Also returns the first stored MWh's extra worth."""
    program = _Program(model, segments, parameters, shares)
    slots, limits, links = len(shares), model.limits(parameters), program.links
    sizes = np.append(np.abs(model.ratings), limits[0, len(model.ratings) :])
    linked, watched = np.zeros(links.lower.shape, dtype=bool), np.zeros(limits.shape, dtype=bool)
    while True:
        v, y = program.solve(linked, watched, limits, weight)
        decisions = segments.join(v[:, : len(segments.owners)])
        moves = (links.matrix @ v.ravel()).reshape(slots, -1)
        broken = (np.maximum(moves - links.upper, links.lower - moves) > 1e-7) & ~linked
        values = decisions @ model.slopes.T - limits
        priced = (weight * shares > 0)[:, None]
        over = (values > 1e-9 * sizes) & ~watched & priced
        if not broken.any() and not over.any():
            return decisions, -y[1 : 1 + model.one_way.size] * program.hours.max()
        linked |= _widened(broken) & np.isfinite(links.upper)
        watched |= _widened((values > -NEAR * sizes) & over.any(axis=0)) & priced


def _widened(marks: Array) -> Array:
    padded = np.pad(marks, ((NEIGHBOURS, NEIGHBOURS), (0, 0)))
    return np.asarray(
        np.any([padded[k : k + len(marks)] for k in range(2 * NEIGHBOURS + 1)], axis=0)
    )


class _Program:
    def __init__(
        self, model: GridPhysics, segments: Segments, parameters: Array, shares: Array
    ) -> None:
        self._model, self._owners, self._shares = model, segments.owners, shares
        self.hours = model.part(parameters, "hours")[:, 0]
        slots, size, batteries = len(shares), len(segments.owners), model.one_way.size
        energy, origin = model.system.storage.energy, model.part(parameters, "origin")[0]
        demand, self._width = model.demand(parameters), size + batteries + 2

        lower, upper = model.reach(model.without_state(parameters))
        upper[:, model.discharge.start :] = model.box.upper[model.discharge.start :]
        lower[:1], upper[:1] = model.reach(parameters[:1])
        self._ends = lower, upper
        self._lower, self._upper, self._quadratic, self._linear = np.zeros((4, slots, self._width))
        self._lower[:, :size], self._upper[:, :size] = segments.split(lower), segments.split(upper)
        self._upper[:, size:-2] = energy
        self._upper[:, -2:] = (np.abs(demand) + np.maximum(np.abs(lower), upper).sum(axis=1))[
            :, None
        ]
        quadratic, linear = model.costs(parameters)
        self._quadratic[:, :size], self._linear[:, :size] = segments.costs(
            positive(quadratic), linear
        )
        self._quadratic[:, -2:], self._linear[:, -2:] = model.square, model.absolute
        self._typical = (
            float(np.mean((np.abs(self._linear) * (self._upper - self._lower))[:, :size])) or 1.0
        )
        self._quadratic *= shares[:, None]
        self._linear *= shares[:, None]

        outputs = np.zeros((model.box.size, self._width))
        outputs[segments.owners, np.arange(size)] = 1.0
        stored = np.eye(batteries, self._width, size)
        gains = model.one_way[:, None] * outputs[model.charge]
        falls = outputs[model.discharge] / model.one_way[:, None]
        balance = np.append(model.signs @ outputs[:, :-2], [-1.0, 1.0])[None]
        self._equations = self._banded(
            np.vstack([balance, stored]),
            np.vstack([0 * balance, falls - gains]),
            np.vstack([0 * balance, -stored]),
        )
        self._targets = np.column_stack([demand, np.zeros((slots, batteries))])
        self._targets[0, 1:] = origin[model.thermal.stop :]

        thermal, ramps = outputs[model.thermal], model.system.network.ramps * self.hours[:, None]
        matrix = self._banded(
            np.vstack([thermal, 0 * stored, 0 * stored]),
            np.vstack([0 * thermal, gains, -falls]),
            np.vstack([-thermal, stored, stored]),
        )
        room, power = np.tile(energy, (slots, 1)), model.system.storage.power * self.hours[:, None]
        low = np.hstack([-ramps, -power, 0 * room])
        high = np.hstack([ramps, room, room + power])
        low[0], high[0] = -np.inf, np.inf  # the first slot's are among its bounds
        self.links = _Rows(matrix, low, high)

    def _banded(self, present: Array, by_hours: Array, before: Array) -> Any:
        """The same rows for each slot, on its own variables and on those of the slot before."""
        slots = len(self.hours)
        bands = (
            sparse.eye_array(slots),
            sparse.diags_array(self.hours),
            sparse.eye_array(slots, k=-1),
        )
        parts = zip(bands, (present, by_hours, before), strict=True)
        first, second, third = (
            sparse.kron(band, sparse.coo_array(rows), "coo") for band, rows in parts
        )
        return (first + second + third).tocsr()

    def solve(
        self, linked: Array, watched: Array, limits: Array, weight: float
    ) -> tuple[Array, Array]:
        """The variables by slot, and the multipliers of the first slot's equations."""
        (slots, each), links, model = self._targets.shape, self.links, self._model
        when, which = np.nonzero(watched)
        slopes = model.slopes[which]
        columns = (when[:, None] * self._width + np.arange(len(self._owners))).ravel()
        starts = len(self._owners) * np.arange(len(when) + 1)
        lines = sparse.csr_array(
            (slopes[:, self._owners].ravel(), columns, starts), (len(when), slots * self._width)
        )
        ends = np.array([slopes * end[when] for end in self._ends])
        spare = 0.01 * np.abs(ends).sum(axis=(0, 2)) + 1e-6
        over = positive(ends.max(axis=0).sum(axis=1) - limits[watched]) + spare
        under = positive(limits[watched] - ends.min(axis=0).sum(axis=1)) + spare

        # Every further row has a variable that takes up its value; a line's has two.
        matrix = sparse.vstack(
            [self._equations, links.matrix[np.flatnonzero(linked)], lines], "csr"
        )
        further = np.arange(slots * each, matrix.shape[0])
        taken = np.append(further, further[len(further) - len(when) :])
        outlets = sparse.csr_array(
            (-np.ones(len(taken)), (taken, np.arange(len(taken)))), (matrix.shape[0], len(taken))
        )
        free = np.zeros(len(further))
        order = np.argsort(
            np.concatenate([np.repeat(np.arange(slots), each), np.nonzero(linked)[0], when]),
            kind="stable",
        )
        v, y, _ = solve_sparse(
            np.concatenate([self._quadratic.ravel(), free, 0 * over]),
            np.concatenate([self._linear.ravel(), free, weight * self._shares[when]]),
            np.concatenate([self._lower.ravel(), links.lower[linked], -under, 0 * over]),
            np.concatenate([self._upper.ravel(), links.upper[linked], 0 * under, over]),
            sparse.hstack([matrix, outlets], "csr")[order],
            np.concatenate([self._targets.ravel(), np.zeros(linked.sum()), limits[watched]])[order],
            self._typical,
        )
        return v[: slots * self._width].reshape(slots, -1), y[:each]

"""A small builder of conic programs for Clarabel."""

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ocogym.support.arrays import Array

Cone = Literal["zero", "nonnegative", "second-order", "semidefinite", "exponential", "power"]
Triplets = tuple[Array, Array, Array]  # rows, columns and values
Term = tuple[Any, Array]  # a dense or sparse matrix, and the variables that it multiplies


class SolverError(ArithmeticError):
    """A program is infeasible, or could not be solved to the accuracy that regret needs."""


class InfeasibleError(SolverError):
    """The solver has a certificate that no point is feasible."""


class _Matrix(NamedTuple):
    """What Clarabel reads of a SciPy CSC matrix, which takes longer to make than a small solve."""

    shape: tuple[int, int]
    data: list[float]
    indices: list[int]
    indptr: list[int]
    has_canonical_format: bool = True


class Conic:
    """Minimise z'Qz + linear . z subject to affine expressions lying in cones.

    `linear` and `offsets` may be changed between solves; the matrices are assembled once.
    """

    def __init__(self) -> None:
        self.linear: Array = np.zeros(0)
        self.offsets: Array = np.zeros(0)
        self._quadratic: list[Triplets] = []
        self._entries: list[Triplets] = []
        self._cones: list[tuple[Cone, float]] = []
        self._assembled: tuple[Any, Any] | None = None
        self.lower_bound = -math.inf  # of the last solve's optimum, by its dual

    def variables(self, size: int) -> Array:
        self.linear = np.append(self.linear, np.zeros(size))
        return np.arange(len(self.linear) - size, len(self.linear))

    def add_squares(self, weights: Any, variables: Array) -> None:
        """Add z'Wz to the objective, for a symmetric matrix or the vector of its diagonal."""
        if np.ndim(weights) == 1:
            self._quadratic.append((variables, variables, 2 * weights))
            return
        rows, columns, values = _triplets(weights)
        rows, columns = variables[rows], variables[columns]
        upper = rows <= columns
        self._quadratic.append((rows[upper], columns[upper], 2 * values[upper]))

    def add(self, cone: Cone, offset: ArrayLike, *terms: Term, copies: int = 1) -> slice:
        """Require offset + sum(matrix @ z[variables]) in `copies` equal cones; returns its rows."""
        first = len(self.offsets)
        self.offsets = np.append(self.offsets, offset)
        for matrix, variables in terms:
            rows, columns, values = _triplets(matrix)
            self._entries.append((first + rows, variables[columns], -values))
        if len(self.offsets) > first:
            self._cones += [(cone, (len(self.offsets) - first) // copies)] * copies
        return slice(first, len(self.offsets))

    def include(
        self,
        linear: Array,
        squares: Triplets,
        offsets: Array,
        entries: Triplets,
        cones: Sequence[tuple[Cone, float]],
    ) -> int:
        """Add a whole program in Clarabel's own form. Returns the place of its first variable."""
        column, row = len(self.linear), len(self.offsets)
        self.linear = np.concatenate([self.linear, linear])
        self.offsets = np.concatenate([self.offsets, offsets])
        self._quadratic.append((column + squares[0], column + squares[1], squares[2]))
        self._entries.append((row + entries[0], column + entries[1], entries[2]))
        self._cones += cones
        return column

    def bound(
        self, variables: Array, lower: ArrayLike | None, upper: ArrayLike | None = None
    ) -> None:
        for sign, limit in ((1.0, lower), (-1.0, upper)):
            if limit is not None:
                ones = np.ones(len(variables))
                rows = self.add("nonnegative", -sign * np.asarray(limit) * ones)
                self._entries.append((np.arange(rows.start, rows.stop), variables, -sign * ones))

    def solve(self) -> tuple[Array, Array]:
        """The optimal variables, and the multiplier of each row."""
        import clarabel

        if self._assembled is None:
            size = len(self.linear)
            self._assembled = (
                _matrix(self._quadratic, (size, size)),
                _matrix(self._entries, (len(self.offsets), size)),
            )
        makers = {
            "zero": clarabel.ZeroConeT,
            "nonnegative": clarabel.NonnegativeConeT,
            "second-order": clarabel.SecondOrderConeT,
            "semidefinite": lambda rows: clarabel.PSDTriangleConeT(math.isqrt(2 * rows)),
            "exponential": lambda _: clarabel.ExponentialConeT(),
            "power": clarabel.PowerConeT,
        }
        cones = [makers[cone](rows) for cone, rows in self._cones]
        quadratic, matrix = self._assembled
        # Shorter steps rescue the few programs on which the default stalls.
        for tolerance, stride, enough in (
            (1e-10, 0.99, 1e-8),
            (1e-9, 0.8, 1e-7),
            (1e-8, 0.5, 1e-6),
        ):
            settings = clarabel.DefaultSettings()
            settings.verbose, settings.max_threads = False, 1
            settings.max_step_fraction = stride
            settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
            settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = enough
            settings.reduced_tol_feas = enough
            linear, offsets = self.linear.tolist(), self.offsets.tolist()
            solution = clarabel.DefaultSolver(
                quadratic, linear, matrix, offsets, cones, settings
            ).solve()
            if str(solution.status) in ("Solved", "AlmostSolved"):
                self.lower_bound = solution.obj_val_dual
                return np.array(solution.x), np.array(solution.z)
            if "PrimalInfeasible" in str(solution.status):
                raise InfeasibleError(f"Clarabel ended with the status {solution.status}")
        raise SolverError(f"Clarabel ended with the status {solution.status}")


def _triplets(matrix: Any) -> Triplets:
    if isinstance(matrix, np.ndarray):
        rows, columns = np.nonzero(matrix)
        return rows, columns, matrix[rows, columns]
    entries = matrix.tocoo()
    return entries.row, entries.col, entries.data


def _matrix(entries: list[Triplets], shape: tuple[int, int]) -> _Matrix:
    if not entries:
        return _Matrix(shape, [], [], [0] * (shape[1] + 1))
    rows, columns, values = (np.concatenate(part) for part in zip(*entries, strict=True))
    places = columns.astype(np.int64) * shape[0] + rows
    order = np.argsort(places, kind="stable")
    places, values = places[order], values[order]
    if (repeated := places[1:] == places[:-1]).any():
        firsts = np.flatnonzero(np.append(True, ~repeated))
        places, values = places[firsts], np.add.reduceat(values, firsts)
    starts = np.searchsorted(places, np.arange(shape[1] + 1) * shape[0])
    return _Matrix(shape, values.tolist(), (places % shape[0]).tolist(), starts.tolist())

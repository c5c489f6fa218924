"""Solve a program in standard form: by the kernel where it certifies, else by Clarabel."""

from typing import Any

import numpy as np

from ocogym.solvers.conic import Conic
from ocogym.solvers.interior.path import follow
from ocogym.solvers.interior.program import Program
from ocogym.support.arrays import Array


def solve_conic(program: Program) -> tuple[Array, Array]:
    """x, and the rows' multipliers."""
    from scipy.sparse import csc_array

    shape, conic = (len(program.targets), len(program.linear)), Conic()
    matrix = csc_array((program.entries, program.rows, program.starts), shape)
    sizes = np.maximum(abs(matrix).max(axis=1).toarray().ravel(), 1e-300)
    x = conic.variables(shape[1])
    conic.bound(x, 0.0, 1.0)
    conic.add_squares(program.quadratic / program.typical, x)
    conic.linear[x] = program.linear / program.typical
    rows = conic.add("zero", -program.targets / sizes, (matrix / sizes[:, None], x))
    solution, multipliers = conic.solve()
    return np.clip(solution, 0.0, 1.0), multipliers[rows] * program.typical / sizes


def solve_sparse(
    quadratic: Array,
    linear: Array,
    lower: Array,
    upper: Array,
    matrix: Any,
    targets: Array,
    typical: float,
) -> tuple[Array, Array, bool]:
    """The same for any bounds and a SciPy matrix. Also returns whether it took Clarabel."""
    free = np.flatnonzero(upper > lower)
    spans, columns = (upper - lower)[free], matrix.tocsc()[:, free]
    columns.sort_indices()
    program = Program(
        quadratic[free] * spans**2,
        (linear + 2 * quadratic * lower)[free] * spans,
        columns.indptr.astype(np.int64),
        columns.indices.astype(np.int64),
        columns.data * np.repeat(spans, np.diff(columns.indptr)),
        targets - matrix @ lower,
        typical,
    )
    shares, y, x = np.empty(len(free)), np.zeros(len(targets)), lower.copy()
    if fell_back := not follow(program, shares, y):
        shares, y = solve_conic(program)
    x[free] += spans * shares
    return x, y, fell_back

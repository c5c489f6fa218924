"""What a user's CVXPY program declares, which must be honoured or refused."""

from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np

from ocogym.sets import Box, FeasibleSet
from ocogym.support.arrays import Array
from ocogym.support.errors import UserError, listing


def check_program(program: Any, size: int, example: Mapping[str, Array]) -> None:
    variables = program.variables()
    if len(variables) != 1 or variables[0].ndim > 1 or variables[0].size != size:
        raise UserError(f"the program needs one variable, a vector of {size} entries")
    if program.is_mixed_integer():
        raise UserError("an integer or boolean variable is not convex; relax it to a range")
    if not program.is_dcp():
        raise UserError("the program is not convex by CVXPY's rules (DCP)")
    if not all(isinstance(rule, cp.constraints.Inequality) for rule in program.constraints):
        raise UserError("long-term constraints must use <= or >=; write an equality as two")
    for leaf in (*variables, *program.parameters()):
        if leaf.is_complex() or leaf.attributes.get("sparsity") or leaf.attributes.get("diag"):
            raise UserError(f"{leaf.name()!r} is complex or sparse; declare it as real and dense")
    for parameter in program.parameters():
        name = parameter.name()
        if name not in example:
            raise UserError(
                f"series() gives no parameter {name!r}, only {listing(example)}; "
                "name each one, as in cp.Parameter(name='price')"
            )
        if np.shape(example[name]) != parameter.shape:
            raise UserError(f"series() must give {name!r} the shape {parameter.shape} in each slot")


def declared_range(leaf: Any) -> tuple[Array, Array]:
    """The bounds that a variable's or a parameter's attributes give."""
    low, high = leaf.attributes.get("bounds") or (None, None)
    if any(isinstance(end, cp.Expression) and end.parameters() for end in (low, high)):
        raise UserError(f"the bounds of {leaf.name()!r} vary; write them as constraints")
    low, high = (getattr(end, "value", end) for end in (low, high))
    low = np.broadcast_to(-np.inf if low is None else low, leaf.shape)
    high = np.broadcast_to(np.inf if high is None else high, leaf.shape)
    low = np.maximum(low, 0.0) if leaf.is_nonneg() else low
    return low, np.minimum(high, 0.0) if leaf.is_nonpos() else high


def narrowed(region: FeasibleSet, variable: Any) -> FeasibleSet:
    """The feasible set within the variable's own bounds and sign, which are hard too."""
    low, high = (np.ravel(end) for end in declared_range(variable))
    # Each coordinate's extremes are those of the projections of far points along it.
    far = 1e9 * (region.diameter or 1.0) * np.eye(region.size)
    least, most = (np.diag(region.project(region.centre + sign * far)) for sign in (-1, 1))
    slack = 1e-6 * region.ranges
    if isinstance(region, Box):
        if (low <= region.lower).all() and (high >= region.upper).all():
            return region
        budget = region.budget if np.isfinite(region.budget) else None
        return Box(np.maximum(region.lower, low), np.minimum(region.upper, high), budget)
    if (least < low - slack).any() or (most > high + slack).any():
        raise UserError(
            f"the variable's bounds or sign cut into the {type(region).__name__}; "
            "use a Box, or write them as long-term constraints"
        )
    return region


def admissible(parameter: Any, rows: Array) -> Array:
    """The nearest values, one for each slot, that the parameter's attributes allow."""
    shaping = ("symmetric", "PSD", "NSD", "integer", "boolean")
    if any(parameter.attributes.get(name) for name in shaping):
        rows = np.array([parameter.project(np.array(row)) for row in rows], dtype=np.float64)
    return np.asarray(np.clip(rows, *declared_range(parameter)))


def check_series(program: Any, series: Mapping[str, Array]) -> None:
    for parameter in (each for each in program.parameters() if each.name() in series):
        rows = series[parameter.name()]
        error = np.abs(admissible(parameter, rows) - rows).reshape(len(rows), -1).max(axis=1)
        if (broken := error > 1e-9 * np.abs(rows).max()).any():
            declared = ", ".join(k for k, v in parameter.attributes.items() if v) or "its range"
            raise UserError(
                f"the series of {parameter.name()!r} breaks what its parameter declares "
                f"({declared}) in slot {broken.argmax() + 1}; change one of them"
            )

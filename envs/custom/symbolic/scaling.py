"""A copy of an expression in which every atom's argument is of order one, whatever the units.

A solver's tolerances are absolute, and CVXPY's cones mix an atom's value with the constant 1. So
each atom that has a scaling law is written by it: square(e) as s^2 square(e / s), and so on, with
s the size of e on sample slots.
"""

from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.elementwise.elementwise import Elementwise

from ocogym.envs.custom.symbolic.evaluator import DECISION, Values, evaluator
from ocogym.support.errors import UserError

_OF_DEGREE_ONE = (
    "abs maximum minimum max min norm1 norm_inf Pnorm sum_largest GeoMean geo_mean lambda_max "
    "lambda_sum_largest sigma_max normNuc rel_entr kl_div cummax"
)


def restate(expression: Any, leaves: Mapping[str, Any], samples: Values) -> Any:
    """`leaves` replace the variable and the parameters, so that the user's are never touched."""
    if isinstance(expression, cp.Variable):
        return cp.reshape(leaves[DECISION], expression.shape, order="C")
    if isinstance(expression, cp.Parameter):
        return leaves[expression.name()]
    for extra in expression.get_data() or () if expression.args else ():
        if isinstance(extra, cp.Expression) and extra.parameters():
            name = type(expression).__name__
            raise UserError(f"a setting of {name} is a parameter; make it a number")
    if not expression.variables() and not expression.parameters():
        return expression
    arguments = [restate(argument, leaves, samples) for argument in expression.args]
    if expression.is_atom_affine() or not any(argument.variables() for argument in arguments):
        return expression.copy(arguments)
    return _scaled(expression, arguments, samples)


def _size(atom: Any, arguments: list[Any], samples: Values) -> Any:
    """For each entry of an elementwise atom, and for the whole of any other."""
    with np.errstate(all="ignore"):
        sizes = [np.abs(evaluator(argument)(samples)) for argument in arguments]
    sizes = [np.where(np.isfinite(size), size, 0.0).mean(axis=-1) for size in sizes]
    largest = max(float(size.max()) for size in sizes) or 1.0
    if not isinstance(atom, Elementwise):
        return largest
    each = np.max([np.broadcast_to(size, atom.shape) for size in sizes], axis=0)
    return np.where(each > 0, each, largest)


def _scaled(atom: Any, arguments: list[Any], samples: Values) -> Any:
    name = type(atom).__name__.removesuffix("Approx")
    if name in _OF_DEGREE_ONE.split():
        size = _size(atom, atom.args, samples)
        return cp.multiply(size, atom.copy([each / size for each in arguments]))
    size = _size(atom, atom.args[:1], samples)
    first, *rest = arguments
    if name in ("power", "Power"):
        return cp.multiply(size ** float(atom.p.value), atom.copy([first / size]))
    if name == "quad_over_lin":
        below = _size(atom, atom.args[1:], samples)
        return size**2 / below * atom.copy([first / size, rest[0] / below])
    if name == "QuadForm":
        return size**2 * atom.copy([first / size, *rest])
    if name == "huber":
        size = float(np.max(size))
        return size**2 * cp.huber(first / size, atom.M.value / size)
    if name == "log":
        return cp.log(first / size) + np.log(size)
    if name == "entr":
        return cp.multiply(size, cp.entr(first / size)) - cp.multiply(np.log(size), first)
    return atom.copy(arguments)

"""CVXPY expressions as NumPy functions of a batch, which is the last axis of every value.

Sums run in order, so that rounding does not depend on the size of the batch.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.elementwise.elementwise import Elementwise

from ocogym.support.arrays import Array

Values = Mapping[str, Array]  # each parameter's by its name, and the variable's under DECISION
Evaluator = Callable[[Values], Array]
DECISION = "decision"
_SELECTIONS = ("index", "special_index", "reshape", "transpose", "Promote", "broadcast_to")


def dense(value: Any) -> Array:
    return np.asarray(value.toarray() if hasattr(value, "toarray") else value, dtype=np.float64)


def evaluator(expression: Any) -> Evaluator:
    if isinstance(expression, cp.Variable):
        return lambda values: values[DECISION].reshape(*expression.shape, -1)
    if isinstance(expression, cp.Parameter):
        name = expression.name()
        return lambda values: values[name]
    if not expression.variables() and not expression.parameters():
        constant = dense(expression.value).reshape(*expression.shape, 1)
        return lambda values: constant
    arguments, operation = [evaluator(each) for each in expression.args], _operation(expression)
    return lambda values: operation(*[argument(values) for argument in arguments])


def _flat(values: Array) -> Array:
    return values.reshape(-1, values.shape[-1])


def _total(values: Array) -> Array:
    return np.asarray(np.add.accumulate(_flat(values))[-1])


def _operation(atom: Any) -> Callable[..., Array]:
    name, shape = type(atom).__name__, (*atom.shape, -1)
    simple: dict[str, Callable[..., Any]] = {
        "AddExpression": lambda *terms: reduce(np.add, terms),
        "NegExpression": np.negative,
        "multiply": np.multiply,
        "DivExpression": np.divide,
    }
    whole: dict[str, Callable[..., Any]] = {
        "Sum": _total,
        "norm1": lambda x: _total(np.abs(x)),
        "norm_inf": lambda x: np.abs(_flat(x)).max(axis=0),
        "max": lambda x: _flat(x).max(axis=0),
        "min": lambda x: _flat(x).min(axis=0),
        "quad_over_lin": lambda x, y: _total(x * x) / y.ravel(),
    }
    if name in simple:
        return simple[name]
    if name in whole and atom.size == 1:
        return lambda *arguments: np.reshape(whole[name](*arguments), shape)
    if name.startswith("Pnorm") and atom.size == 1 and atom.p == 2:
        return lambda x: np.sqrt(_total(x * x)).reshape(shape)
    if name == "MulExpression" and all(0 < each.ndim <= 2 for each in atom.args):
        inner = atom.args[1].shape[0]

        def product(left: Array, right: Array) -> Array:
            left = left.reshape(-1, inner, 1, left.shape[-1])
            terms = left * right.reshape(inner, -1, right.shape[-1])
            return np.add.accumulate(terms, axis=1)[:, -1].reshape(shape)

        return product
    if name in _SELECTIONS and isinstance(atom, AffAtom):
        numbered = np.arange(atom.args[0].size, dtype=float).reshape(atom.args[0].shape)
        places = dense(atom.numeric([numbered])).astype(int).reshape(atom.shape)
        return lambda x: _flat(x)[places]
    if isinstance(atom, Elementwise):
        return lambda *arguments: dense(atom.numeric(np.broadcast_arrays(*arguments)))

    def row_by_row(*arguments: Array) -> Array:
        rows = range(max(argument.shape[-1] for argument in arguments))
        results = [atom.numeric([a[..., row % a.shape[-1]] for a in arguments]) for row in rows]
        return np.stack([dense(result).reshape(atom.shape) for result in results], axis=-1)

    return row_by_row

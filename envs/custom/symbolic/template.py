"""A parametrised program, compiled to Clarabel's form once.

Under CVXPY's DPP rules that form is affine in the parameters. The map is found by trying each
parameter in turn, and checked on other values; a program that fails the check is compiled anew
for every slot.
"""

import warnings
from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ocogym.solvers.conic import Cone, Conic
from ocogym.support.arrays import Array
from ocogym.support.errors import UserError


class Template:
    """`columns` gives the places of the `variables` among the compiled program's."""

    def __init__(
        self, program: Any, variables: Sequence[Any], parameters: Sequence[Any], samples: Array
    ) -> None:
        self._program, self._parameters, self._first = program, parameters, samples[0]
        self._edges = np.cumsum([parameter.size for parameter in parameters])[:-1]
        data, _ = self._compile(self._first)
        self._height, self._width = data["A"].shape
        self._cones = _cones(data["dims"])
        places = data["param_prob"].var_id_to_col
        self.columns = [places[each.id] + np.arange(each.size) for each in variables]
        self._map: Any = None
        if program.is_dcp(dpp=True):
            self._find_map(samples)

    def _compile(self, row: Array) -> tuple[dict[str, Any], float]:
        for parameter, values in zip(self._parameters, np.split(row, self._edges), strict=True):
            parameter.save_value(values.reshape(parameter.shape))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of lost speed outside DPP
            data, _, inverse = self._program.get_problem_data(cp.CLARABEL)
        return data, float(inverse[-1][cp.settings.OFFSET])

    def _numbers(self, row: Array) -> tuple[Array, Array]:
        """The places and values of the constant, q, b, P and A, laid end to end."""
        data, constant = self._compile(row)
        vectors = np.concatenate([[constant], data["c"], data["b"]])
        shape = self._width, self._width
        matrix = sparse.vstack(
            [sparse.triu(data.get("P", sparse.coo_array(shape))), data["A"]]
        ).tocoo()
        places = len(vectors) + matrix.row.astype(np.int64) * self._width + matrix.col
        return np.append(np.arange(len(vectors)), places), np.append(vectors, matrix.data)

    def _find_map(self, samples: Array) -> None:
        steps = np.abs(samples).max(axis=0)
        steps = np.where(steps > 0, steps, 1.0)
        rows = [self._first, *(self._first + np.diag(steps)), samples[-1]]
        try:
            probes = [self._numbers(row) for row in rows]
        except (ValueError, cp.DCPError):  # a probe left a matrix's cone
            return
        places = np.unique(np.concatenate([places for places, _ in probes]))
        table = np.zeros((len(rows), len(places)))
        for line, (own, values) in zip(table, probes, strict=True):
            np.add.at(line, np.searchsorted(places, own), values)
        slopes = sparse.csr_array((table[1:-1] - table[0]).T / steps)
        expected = table[0] + slopes @ (samples[-1] - self._first)
        if (np.abs(expected - table[-1]) <= 1e-11 * np.abs(table).max(axis=0)).all():
            self._map = self._split(places), table[0], slopes

    def _split(self, places: Array) -> tuple[int, Array, Array]:
        """How many of the matrices' entries are P's, and the rows and columns of all."""
        vectors = 1 + self._width + self._height
        rows, columns = np.divmod(places[vectors:] - vectors, self._width)
        squares = int((rows < self._width).sum())
        return squares, rows - self._width * (rows >= self._width), columns

    def place(self, conic: Conic, row: Array, share: float = 1.0) -> tuple[list[Array], float]:
        """Add a slot, with `share` of its objective. Returns its variables and its constant."""
        if self._map:
            (squares, rows, columns), first, slopes = self._map
            numbers = first + slopes @ (row - self._first)
        else:
            places, numbers = self._numbers(row)
            order = np.argsort(places)
            (squares, rows, columns), numbers = self._split(places[order]), numbers[order]
        middle = 1 + self._width
        end = middle + self._height
        start = conic.include(
            share * numbers[1:middle],
            (rows[:squares], columns[:squares], share * numbers[end : end + squares]),
            numbers[middle:end],
            (rows[squares:], columns[squares:], numbers[end + squares :]),
            self._cones,
        )
        return [start + columns for columns in self.columns], share * float(numbers[0])


def _cones(dims: Any) -> list[tuple[Cone, float]]:
    if getattr(dims, "pnd", None):
        raise UserError("the program needs a generalised power cone; use approx=True in its atoms")
    cones: list[tuple[Cone, float]] = [("zero", dims.zero), ("nonnegative", dims.nonneg)]
    cones += [("second-order", size) for size in dims.soc]
    cones += [("semidefinite", order * (order + 1) // 2) for order in dims.psd]
    cones += [("exponential", 3)] * dims.exp
    cones += [("power", float(exponent)) for exponent in dims.p3d]
    return [cone for cone in cones if cone[1]]

"""Array types, and products whose rounding does not depend on the size of the batch."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def dot(left: Array, right: Array) -> Array:
    """Inner products along the last axis."""
    return np.asarray(np.vecdot(left, right))


def apply(matrix: Array, vectors: Array) -> Array:
    """`matrix @ v` for each v. One BLAS call on the whole batch would round by its size."""
    return np.asarray(matrix @ vectors[..., None])[..., 0]


def combine(weights: Array, rows: Array) -> Array:
    """Weighted sums of rows: (..., R) and (..., R, D) give (..., D)."""
    return np.asarray(weights[..., None, :] @ rows)[..., 0, :]


def positive(values: Array) -> Array:
    """[.]+"""
    return np.asarray(np.maximum(values, 0.0))


def as_rows(values: object, width: int) -> Array:
    """A writable C-ordered float64 matrix: the one array type that kernels are compiled for."""
    array = np.asarray(values, np.float64, "C")
    if not array.flags.writeable:
        array = array.copy()
    return array if array.ndim == 2 else array.reshape(-1 if width else 1, width)

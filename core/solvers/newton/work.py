"""Scratch space for the whole method."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ocogym.support.arrays import Array


class Work(NamedTuple):
    """Scratch space, reused from slot to slot."""

    pull: Array
    anchor: Array
    gain: Array
    tilt: Array
    free_gain: Array
    multipliers: Array
    trial: Array
    ascent: Array  # the dual gradient
    watched: Array  # indices of the constraints that are evaluated
    moving: Array  # and of those in this step
    pinned: Array
    heading: Array
    bound: Array  # on the diagonal of H
    fall: Array  # of the price on the sum, for each unit of a multiplier: J W 1 / (1'W1 + give)
    step: Array
    jacobian: Array
    hessian: Array
    system: Array
    market: Array  # the price on the sum, and its give

    @classmethod
    @lru_cache(maxsize=4)  # a kernel holds the interpreter's lock, so threads can share it too
    def sized(cls, units: int, rows: int) -> "Work":
        vectors, lists = np.zeros((5, units)), np.zeros((7, rows))
        indices, squares = np.zeros((3, rows), dtype=np.int64), np.zeros((2, rows, rows))
        parts = [*vectors, *lists[:3], *indices, *lists[3:], np.zeros((rows, units)), *squares]
        return cls(*parts, np.zeros(2))  # type: ignore[call-arg]

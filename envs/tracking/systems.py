"""The linear systems x' = A x + B u that a robot can be."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ocogym.support.arrays import Array
from ocogym.support.errors import UserError, choice, finite_array


class System(NamedTuple):
    """The state begins with `axes` positions. In a double integrator their velocities follow."""

    transition: Array
    inputs: Array
    axes: int
    has_velocity: bool


def make_system(
    name: str | None, A: ArrayLike | None, B: ArrayLike | None, axes: int | None, seconds: float
) -> System:
    """A named integrator, by default single with the target's `axes`. A and B replace its own."""
    if name is not None:
        choice("system", name, ["single-2d", "single-3d", "double-2d", "double-3d"])
    transition = None if A is None else np.atleast_2d(finite_array("A", A))
    inputs = None if B is None else np.atleast_2d(finite_array("B", B))
    given = transition if transition is not None else inputs
    if name is None and given is not None:
        size, axes = len(given), axes or min(len(given), 3 if len(given) % 3 == 0 else 2)
    else:
        size = axes = int(name[-2]) if name else axes or 2
    double = name is not None and name.startswith("double")
    pattern = [[1, seconds, seconds**2 / 2], [0, 1, seconds]] if double else [[1, seconds]]
    own = np.split(np.kron(pattern, np.eye(size)), [size * len(pattern)], axis=1)
    transition, inputs = own[0] if A is None else transition, own[1] if B is None else inputs
    assert transition is not None and inputs is not None
    states = len(own[0])
    if transition.shape != (states, states) or inputs.ndim != 2 or len(inputs) != states:
        raise UserError(
            f"A must be {states} x {states} and B must have {states} rows, "
            f"but their shapes are {transition.shape} and {inputs.shape}"
        )
    return System(transition, inputs, min(axes, states), double)

"""Named views of the flat observation."""

import math
from collections.abc import Mapping

import numpy as np

from ocogym.support.arrays import Array
from ocogym.support.errors import UserError


class Layout:
    """Named arrays laid end to end along the last axis."""

    def __init__(self, shapes: Mapping[str, tuple[int, ...]]) -> None:
        self.shapes = dict(shapes)
        self.slices: dict[str, slice] = {}
        self.size = 0
        for name, shape in shapes.items():
            self.slices[name] = slice(self.size, self.size + math.prod(shape))
            self.size += math.prod(shape)

    def view(self, flat: Array, name: str) -> Array:
        return flat[..., self.slices[name]].reshape(flat.shape[:-1] + self.shapes[name])

    def pack(self, rows: int, values: Mapping[str, Array | float]) -> Array:
        """A (rows, size) matrix from named arrays, which broadcast; zero where none is given."""
        flat = np.zeros((rows, self.size))
        for name, value in values.items():
            self.view(flat, name)[...] = value
        return flat


class Feedback:
    """What the last slot revealed, for one observation or a batch. All arrays are views.

    Attributes:
        decision: the last decision, x_t.
        gradient: the noisy gradient of the loss there.
        constraints: the signed values g_t(x_t), shape (R,).
        jacobian: their gradients, shape (R, D).
        parameters: the slot's parameters as observed, flat. Each is also an attribute under its
            own name, such as `demand`.
        state: the system's present state; empty if the problem has none.
        time: the share of the episode's slots that have been played.
        slot: their number. At 0 nothing has been revealed, and all but `state` is zero.
    """

    def __init__(self, observation: Array, layout: Layout, named: Layout, slots: int) -> None:
        observation = np.asarray(observation, dtype=np.float64)
        if observation.shape[-1:] != (layout.size,):
            raise UserError(
                f"expected an observation of {layout.size} numbers, got shape "
                f"{observation.shape}; make the agent from the environment that it plays"
            )
        parts = layout.slices
        self.decision = observation[..., parts["decision"]]
        self.gradient = observation[..., parts["gradient"]]
        self.constraints = observation[..., parts["constraints"]]
        self.jacobian = layout.view(observation, "jacobian")
        self.parameters = observation[..., parts["parameters"]]
        self.state = observation[..., parts["state"]]
        self.time = observation[..., -1]
        self._named, self._slots = named, slots

    @property
    def slot(self) -> Array:
        return np.asarray(np.rint(self.time * self._slots), dtype=np.int64)

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._named.shapes:
            raise AttributeError(f"no {name!r} here; the parameters are {list(self._named.shapes)}")
        return self._named.view(self.parameters, name)

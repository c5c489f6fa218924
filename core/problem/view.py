"""What a problem shows of an episode."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from ocogym.support.arrays import Array

LEGEND: Any = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": 3, "frameon": False}


class History(NamedTuple):
    """Consecutive slots of an episode: what was delivered, the true g and theta, and the state."""

    slot: Array
    decision: Array
    constraints: Array
    parameters: Array
    state: Array


class Panel(NamedTuple):
    """One chart of the report, as plain data. `marks` are what the `series` are held against.

    The series of a "stack" add up, and the first two of a "path" are its coordinates.
    """

    title: str
    unit: str
    series: Mapping[str, Array]
    marks: Mapping[str, Array]
    kind: Literal["lines", "stack", "path"] = "lines"

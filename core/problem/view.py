"""What a problem shows of an episode."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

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


def against_limits(
    title: str, unit: str, names: Sequence[str], values: Array, limits: Array
) -> Panel:
    """Constraints g = load - limit, as their loads."""
    loads, limits = dict(zip(names, (values + limits).T, strict=False)), limits.copy()
    return Panel(
        title, unit, loads, {f"{k}: limit": v for k, v in zip(loads, limits.T, strict=True)}
    )


def grouped(values: Array, groups: Sequence[str], sizes: Array, most: int = 8) -> dict[str, Array]:
    """The columns added up by their groups. Of many, only those with the largest `sizes` show."""
    names = list(dict.fromkeys(groups))
    members = {name: np.equal(groups, name) for name in names}
    if len(names) > most:
        largest = sorted(names, key=lambda name: -sizes[members[name]].sum())[: most - 1]
        members = {name: members[name] for name in names if name in largest}
        members[f"{len(names) - len(largest)} others"] = ~np.isin(groups, largest)
    return {name: values[:, columns].sum(axis=1) for name, columns in members.items()}

"""The separable program, to which dispatch, tracking and network slots all reduce.

    minimise    quadratic . x^2 + linear . x + weight (sum x - demand)^2 + sum_r P_r(g_r)
    over        lower <= x <= upper, sum x <= budget
    where       g_r = sum_i (curvatures_ri x_i^2 + slopes_ri x_i) - limits_r
                P_r(g) = max of (m g - softness_r m^2 / 2) over floor_r <= m <= ceiling_r

The range of the multiplier m says what a constraint is: [0, inf) hard; [w, w] a price w g;
[0, w] a hinge w [g]+. With softness s, the hinge is the mean of w [g - u]+ over u ~ U[0, s w].
An infinite weight demands sum x = demand.
"""

from typing import NamedTuple

from ocogym.support.arrays import Array


class Plant(NamedTuple):
    """What all slots of a batch share."""

    lower: Array
    upper: Array
    curvatures: Array
    slopes: Array
    weight: float
    budget: float


class Slots(NamedTuple):
    """What varies, with a row for each slot; or one such row."""

    quadratic: Array
    linear: Array
    demand: Array  # one column
    limits: Array
    floor: Array
    ceiling: Array
    softness: Array

    def row(self, index: int) -> "Slots":
        return Slots(*(field[index] for field in self))

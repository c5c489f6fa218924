"""Penalties on linear constraints, in the terms of the interior-point solver."""

import numpy as np

from ocogym.problem.model import Penalty
from ocogym.solvers.interior.posing import Slots
from ocogym.support.arrays import combine


def penalised(slots: Slots, penalty: Penalty) -> Slots:
    if not penalty.hinge:
        tilt = combine(penalty.weights, slots.slopes)
        return slots._replace(linear=slots.linear + tilt, weights=np.zeros(slots.limits.shape))
    begin, widths = penalty.pieces()
    weights, widths = np.array(penalty.weights, order="C"), np.array(widths, order="C")
    return slots._replace(
        limits=slots.limits + begin, weights=weights, widths=widths, levels=penalty.levels
    )

"""Smooth minimisation over any feasible set: projected gradients with Barzilai-Borwein steps.

It serves sample averages over thousands of slots, which no conic program of fair size could hold,
and needs only a projection, which SciPy's solvers cannot use.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from ocogym.sets import FeasibleSet
from ocogym.support.arrays import Array


def minimise_smooth(
    function: Callable[[Array], tuple[float, Array]], region: FeasibleSet, start: Array, most: int
) -> Array:
    """The best point found in at most `most` evaluations of `function`."""
    x, (value, gradient) = start, function(start)
    best, recent = (value, x), deque([value], maxlen=10)
    step = 0.01 * region.diameter / (float(np.linalg.norm(gradient)) or 1.0)
    move = region.project(x - step * gradient) - x
    for _ in range(most):
        if not np.linalg.norm(move) > 1e-9 * region.diameter:
            break
        reached, slope = function(x + move)
        if not reached <= max(recent) + 1e-4 * (gradient @ move):
            move = move / 4
            continue
        bend = move @ (slope - gradient)
        step = float(move @ move / bend) if bend > 0 else 10 * step
        x, gradient = x + move, slope
        recent.append(reached)
        best = min(best, (reached, x), key=lambda pair: pair[0])
        move = region.project(x - step * gradient) - x
    return best[1]

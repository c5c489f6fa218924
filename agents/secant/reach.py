"""How far each entry of a decision can be counted on to move, where a system delivers less.

Where less was delivered than was asked, the entry has moved as far as it could:

    reach <- reach + gain (that move - reach)

So a ramp is learnt as its rate, and the wind as its trend. The step counts on no more than that,
but asks for more, to find out. A move that is delivered in full widens the reach.

An actuator's jitter, or a guard's share, also moves what is delivered. That is no limit, so a
shortfall counts only if it stands out from the entry's recent small gaps.
"""

from typing import NamedTuple

import numpy as np

from ocogym.agents.forecasting.forecaster import queued
from ocogym.sets import Box
from ocogym.support.arrays import Array

ROUNDING = 1e-6  # of an entry's range
NEAR = 1e-4  # likewise: how near a solver comes to a bound
PROBE = 0.03  # likewise: how much more is asked for
GAIN = 0.8  # of the equation above: a limit is mostly as the last cut move showed it
SMALL = PROBE / 2  # of the range: a gap that may be jitter. A probe that fails must stand out
JITTER_GAIN = 0.2  # of the mean of those gaps, which so remembers about five slots
STANDS_OUT = 5  # times that mean
WAYS = np.array([[-1.0], [1.0]])  # down and up


class Reach(NamedTuple):
    """What is known of each entry's limits.

    Attributes:
        moves: that are possible, each way.
        last: the delivery.
        asked: the decisions whose slots have not been revealed yet.
        jitter: the mean of the small gaps between those two, as a share of the range.
    """

    moves: Array
    last: Array
    asked: Array
    jitter: Array

    @classmethod
    def first(cls, decision: Array, ahead: int) -> "Reach":
        """Unlimited, from a first `decision` that is held for `ahead` slots."""
        moves = np.full((len(decision), 2, decision.shape[1]), np.inf)
        asked = np.repeat(decision[:, None], ahead, axis=1)
        return cls(moves, decision, asked, jitter=np.full(decision.shape, SMALL / STANDS_OUT))

    def after(self, delivered: Array, slot: Array, ranges: Array) -> "Reach":
        """With what was `delivered` in slot number `slot`, for a set with these `ranges`."""
        gap = (self.asked[:, 0] - delivered) / np.where(ranges > 0, ranges, 1.0)
        is_cut = WAYS * gap[:, None] > np.clip(STANDS_OUT * self.jitter, ROUNDING, SMALL)[:, None]
        jitter = self._jitter_after(np.abs(gap))
        moved = WAYS * (delivered - self.last)[:, None]
        known = np.where(np.isinf(self.moves), moved, self.moves)
        moves = np.where(is_cut, known + GAIN * (moved - known), np.maximum(self.moves, moved))
        moves = np.where(np.isinf(moves), _guess(moves, moved, ranges), moves)
        moves = np.where(slot[..., None] > 1, moves, self.moves)
        return self._replace(moves=moves, last=delivered, jitter=jitter)

    def _jitter_after(self, gap: Array) -> Array:
        """An exact delivery is strong evidence that there is none."""
        gain = np.where(gap < ROUNDING, GAIN, JITTER_GAIN * (gap < SMALL))
        return np.asarray(self.jitter + gain * (gap - self.jitter))

    def bounds(self, box: Box) -> tuple[Array, Array]:
        """Within a `box`, those of the slot that is decided next."""
        fall, rise = (self.asked.shape[1] * self.moves).swapaxes(0, 1)
        upper = np.clip(self.last + rise, box.lower, box.upper)
        return np.clip(self.last - fall, box.lower, upper), upper

    def asking(self, decision: Array) -> "Reach":
        """Once a `decision` has been asked for."""
        return self._replace(asked=queued(self.asked, decision))


def probing(decision: Array, lower: Array, upper: Array, box: Box) -> Array:
    """A `decision` that asks for more where it lies at its `lower` or `upper` bound in a `box`."""
    near = NEAR * box.ranges
    wants_more = (decision > upper - near) & (upper < box.upper)
    wants_less = (decision < lower + near) & (lower > box.lower) & ~wants_more
    ways = 1.0 * wants_more - wants_less
    return box.project(decision + PROBE * box.ranges * ways)


def _guess(moves: Array, moved: Array, ranges: Array) -> Array:
    """For a way that has not been tried: the other way's reach, or else that of the others."""
    is_known = np.isfinite(moves) & (moves > 0)
    total = np.where(is_known, moves, 0.0).sum(axis=(1, 2), keepdims=True)
    sizes = (is_known * ranges).sum(axis=(1, 2), keepdims=True)
    usual = np.maximum(ranges * total / np.where(sizes > 0, sizes, 1.0), np.abs(moved))
    guess = np.where(is_known[:, ::-1], moves[:, ::-1], usual)
    return np.where(sizes > 0, guess, np.inf)

"""Least squares of the gradient's changes y on the moves s, for each smoother.

    H = (sum y s') (sum s s')^-1

Row i of H explains entry i of y. What it leaves has the variance v_i, from which follow

    the standard error of H_ij = sqrt(v_i (sum s s')^-1_jj),
    the smoother's weight in row i, which is proportional to v_i^(-CONFIDENCE samples).

Arrays have the shape (episodes, smoothers, ...), and matrices are in the coordinates of some axes.
"""

from typing import NamedTuple

import numpy as np

from ocogym.agents.forecasting.forecaster import CONFIDENCE, LEAST_LOG_WEIGHT, MEMORY
from ocogym.support.arrays import Array, dot, positive

KEPT = 1 - 1 / MEMORY  # of a fading sum, from one slot to the next
RIDGE = 1e-10  # of the sum of all squared moves, so that moves along one line can be inverted
TINY = 1e-200  # keeps a division or a logarithm finite while nothing has moved
NEVER_MOVED = 0.1 / TINY  # an entry of the inverse beyond this comes from TINY alone
# The first few samples always fit. So this share of y^2 counts as noise at first, and then fades
# with the samples' number to this power.
FIRST_NOISE = 0.1
FADING = 4


def samples_by(slot: Array) -> Array:
    """How many samples a fading sum holds after slot number `slot`, and at least one."""
    return np.asarray(np.clip(slot - 1, 1, MEMORY))


class Moments(NamedTuple):
    """The sums of s s', y s' and y y'."""

    moves: Array
    responses: Array
    changes: Array

    def explained(self) -> tuple[Array, Array]:
        """Entry by entry, the parts of y^2 that a convex curvature explains and leaves."""
        explained = positive(self.responses) ** 2 / (np.abs(self.moves) + TINY)
        return explained, positive(self.changes - explained)


class Sums(NamedTuple):
    """Fading `Moments`: as matrices `along` the axes that are kept, and as `traces` over all."""

    along: Moments
    traces: Moments

    @classmethod
    def first(cls, shape: tuple[int, int], axes: int) -> "Sums":
        """Of no samples, for a `shape` of episodes and smoothers and so many `axes`."""
        matrix = np.zeros((*shape, axes, axes))
        trace = np.zeros(shape)
        return cls(Moments(matrix, matrix, matrix), Moments(trace, trace, trace))

    def after(self, move: Array, change: Array, axes: Array, turn: Array) -> "Sums":
        """With one more `move` and `change`, along new `axes` into which `turn` takes the old."""
        factors = [(move, move), (change, move), (change, change)]
        along = []
        traces = []
        for (left, right), matrix, trace in zip(factors, self.along, self.traces, strict=True):
            product = (left @ axes.mT)[..., None] * (right @ axes.mT)[..., None, :]
            along.append(product + _turned(matrix, turn, KEPT))
            traces.append(dot(left, right) + KEPT * trace)
        return Sums(Moments(*along), Moments(*traces))

    def split(self, rows: Array, stiff: int) -> tuple[Moments, Moments]:
        """Of some episodes' `rows`: among the first `stiff` axes, and across all other directions.

        The second are matrices of one entry, as all those directions share one curvature.
        """
        among = Moments(*(matrix[rows, :, :stiff, :stiff] for matrix in self.along))
        totals = Moments(*(trace[rows, :, None, None] for trace in self.traces))
        across = Moments(*(whole - _trace(part) for whole, part in zip(totals, among, strict=True)))
        ridge = RIDGE * totals.moves
        return (
            among._replace(moves=among.moves + ridge * np.eye(stiff)),
            across._replace(moves=positive(across.moves) + ridge),
        )

    def explained_across(self, is_stiff: Array) -> tuple[Array, Array]:
        """The parts of y^2 that one curvature explains and leaves, under the best smoother.

        Only the directions count that `is_stiff` does not mark.
        """
        among = (dot(_diagonal(matrix), is_stiff[:, None]) for matrix in self.along)
        across = Moments(*(whole - part for whole, part in zip(self.traces, among, strict=True)))
        explained, unexplained = across.explained()
        best = np.arange(len(is_stiff)), unexplained.argmin(axis=1)
        return explained[best], unexplained[best]


def _turned(matrices: Array, turn: Array, factor: float) -> Array:
    """`factor` `turn` M `turn`' for each of the `matrices` M, which are stacked for speed."""
    stacked = matrices.reshape(len(matrices), -1, matrices.shape[-1])
    return np.asarray((factor * turn[:, None]) @ (stacked @ turn.mT).reshape(matrices.shape))


def _trace(matrices: Array) -> Array:
    return np.asarray(np.trace(matrices, axis1=2, axis2=3)[..., None, None])


def _diagonal(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=2, axis2=3)


class Fit(NamedTuple):
    """For each smoother: H as `curvatures`, their standard `errors`, and each row's `weights`."""

    curvatures: Array
    errors: Array
    weights: Array

    def mean(self, values: Array) -> Array:
        """The weighted mean over the smoothers, of `values` that have an entry for each row."""
        return np.asarray((self.weights * values).sum(axis=1))

    @property
    def doubts(self) -> Array:
        """The standard errors on the diagonal."""
        return _diagonal(self.errors)

    def symmetric(self) -> Array:
        """The mean H. Opposite entries estimate the same number, so the surer one counts more."""
        curvatures = (self.weights[..., None] * self.curvatures).sum(axis=1)
        variances = (self.weights[..., None] * self.errors).sum(axis=1) ** 2 + TINY
        share = variances.mT / (variances + variances.mT)
        return np.asarray(share * curvatures + share.mT * curvatures.mT)


def fit(moments: Moments, samples: Array, most_error: float) -> Fit:
    """The regressions above.

    Args:
        moments: with a ridge on the moves.
        samples: how many they hold, as a column.
        most_error: the largest standard error, and that of a direction without any move.
    """
    samples = samples[..., None]
    inverse = np.linalg.inv(moments.moves + TINY * np.eye(moments.moves.shape[2]))
    curvatures = moments.responses @ inverse

    squares = np.abs(_diagonal(moments.changes))
    unexplained = np.abs(squares - dot(curvatures, moments.responses)) + TINY
    variances = (unexplained + FIRST_NOISE * squares / samples**FADING) / samples

    spreads = np.abs(_diagonal(inverse))[..., None, :]
    errors = np.minimum(np.sqrt(variances)[..., None] * np.sqrt(spreads), most_error)
    errors = np.where(spreads < NEVER_MOVED, errors, most_error)

    log_weights = -CONFIDENCE * samples * np.log(variances)
    log_weights -= log_weights.max(axis=1, keepdims=True)
    weights = np.exp(np.maximum(log_weights, LEAST_LOG_WEIGHT))
    return Fit(curvatures, errors, weights / weights.sum(axis=1, keepdims=True))

"""A quadratic model of the loss, from gradients alone.

    gradient_t = H x_t + drift_t

If a smoother F forecasts the drift well, then what it misses of the gradient is due to the move:

    gradient - F gradient = H (x - F x) + an error that nothing before it could foretell

So H is a regression of one secant on the other. Plain differences would not do: a move answers the
last slot's noise, and noise would then pass for curvature. Every smoother has its own regression,
and they are weighed by their likelihood. H is a full matrix among the stiff directions, and one
number across all others. In a small space it is a full matrix throughout, once the moves explain
more of the other directions' changes than such a matrix would by chance.

A gradient is trusted as far as H is known: its standard error is added to it.
"""

from typing import NamedTuple

import numpy as np

from ocogym.agents.forecasting.smoothers import SMOOTHERS, Smoothers
from ocogym.agents.secant.regression import KEPT, Fit, Sums, fit, samples_by
from ocogym.support.arrays import Array, apply, combine, dot, positive

MOST = 24  # directions that are kept, as the work of a slot grows with the cube of their number
STIFF = 6.0  # how many times the mean of all lesser directions' energy a stiff one has
ROUNDING = 1e-12  # of the largest energy: a direction with less is not there
# Of a stable step's curvature: the least of any direction, so that steps are unique.
FLATTEST = 1e-9


class Quadratic(NamedTuple):
    """A loss whose gradient at `point` + d is `slope` + `flat` d + `roots`' `roots` d."""

    point: Array
    slope: Array
    flat: Array
    roots: Array

    def slope_at(self, x: Array) -> Array:
        """The gradient at `x`."""
        move = x - self.point
        stiff = combine(apply(self.roots, move), self.roots)
        return np.asarray(self.slope + self.flat * move + stiff)

    def in_units(self, units: Array) -> "Quadratic":
        """The same loss, of decisions that are `units` times these."""
        return Quadratic(
            point=self.point * units,
            slope=self.slope / units,
            flat=self.flat / units**2,
            roots=self.roots / units,
        )


class Directions(NamedTuple):
    """The directions in which the gradient changes most, the first of them most of all.

    They are the leading eigenvectors of the fading sum of y y', where y is the change of the
    gradient from one slot to the next.

    Attributes:
        axes: a row of length one for each direction, or of zeros for one that is not found yet.
        energies: each one's part of the `total`.
        total: the fading sum of |y|^2.
    """

    axes: Array
    energies: Array
    total: Array

    @classmethod
    def first(cls, batch: int, size: int) -> "Directions":
        """None yet, for a `batch` of decisions of this `size`."""
        count = min(size, MOST)
        return cls(np.zeros((batch, count, size)), np.zeros((batch, count)), np.zeros(batch))

    def after(self, change: Array) -> "Directions":
        """With one more `change` of the gradient."""
        weighted = np.sqrt(KEPT * self.energies)[..., None] * self.axes
        rows = np.concatenate([weighted, change[:, None]], axis=1)
        energies, mixtures = np.linalg.eigh(rows @ rows.mT)
        energies = energies[:, :0:-1]  # the largest first, and without the least
        energies = np.where(energies > ROUNDING * energies[:, :1], energies, 0.0)
        lengths = np.sqrt(np.where(energies > 0, energies, np.inf))
        axes = mixtures[:, :, :0:-1].mT @ rows / lengths[..., None]
        return Directions(axes, energies, KEPT * self.total + dot(change, change))

    def stiff(self, samples: Array) -> Array:
        """Mark the directions that stand out from the rest after so many `samples`, a column."""
        _, count, size = self.axes.shape
        ranks = np.arange(1, count + 1)
        rest = positive(self.total[:, None] - np.cumsum(self.energies, axis=1))
        others = np.maximum(np.minimum(samples, size) - ranks, 1)
        stands_out = (self.energies > STIFF * rest / others) & (self.energies > 0)
        stands_out &= ranks < size  # the last has no rest to stand out from
        stands_out &= ranks <= _most_fitted(samples)
        last = (stands_out * ranks).max(axis=1, keepdims=True)
        return np.asarray(ranks <= last)

    def are_all(self, samples: Array) -> Array:
        """Whether they span the whole space, and so many `samples` can fit a matrix among them."""
        size = self.axes.shape[2]
        spanned = np.count_nonzero(self.energies, axis=1)
        return np.asarray((spanned == size) & (size <= _most_fitted(samples[:, 0])))


def _most_fitted(samples: Array) -> Array:
    """Half as many directions as `samples`: with one sample for each, any curvature would fit."""
    return np.asarray((samples + 1) / 2)


class Curvature(NamedTuple):
    """What has been learnt of the loss.

    Attributes:
        decisions: the smoothers' forecasts F x; `gradients` has F gradient.
        directions: in which the gradient changes most. The stiff ones come first.
        sums: of each smoother's regression, along those directions.
    """

    decisions: Smoothers
    gradients: Smoothers
    last_gradient: Array
    directions: Directions
    sums: Sums

    @classmethod
    def first(cls, batch: int, size: int) -> "Curvature":
        """Before any gradient, for a `batch` of decisions of this `size`."""
        directions = Directions.first(batch, size)
        return cls(
            decisions=Smoothers.first(batch, size),
            gradients=Smoothers.first(batch, size),
            last_gradient=np.zeros((batch, size)),
            directions=directions,
            sums=Sums.first((batch, len(SMOOTHERS)), axes=directions.axes.shape[1]),
        )

    def after(self, decision: Array, gradient: Array, slot: Array) -> "Curvature":
        """With the `gradient` at a `decision` in slot number `slot`, a column."""
        has_past = slot > 1  # the first slot has no secant
        directions = self.directions.after(has_past * (gradient - self.last_gradient))
        move = has_past[..., None] * (decision[:, None] - self.decisions.levels)
        change = has_past[..., None] * (gradient[:, None] - self.gradients.levels)
        turn = directions.axes @ self.directions.axes.mT
        return self._replace(
            decisions=self.decisions.after(decision[:, None], slot[:, None]),
            gradients=self.gradients.after(gradient[:, None], slot[:, None]),
            last_gradient=gradient,
            directions=directions,
            sums=self.sums.after(move, change, directions.axes, turn),
        )

    def model(self, point: Array, slot: Array, ahead: int, stable: float) -> Quadratic:
        """Of the loss so many slots `ahead` of `slot`, around a `point`.

        No standard error counts for more than `stable`, the curvature of a step that is safe.
        """
        samples = samples_by(slot)
        counts = self._matrix_sizes(samples)
        expected = self.gradients.forecast(ahead)
        offsets = point[:, None] - self.decisions.forecast(ahead)

        slope = np.empty(point.shape)
        flat = np.zeros((len(point), 1))
        roots = np.zeros(self.directions.axes.shape)
        # Few directions are stiff, so episodes with as many share small matrices.
        for count in np.unique(counts).tolist():
            rows = counts == count
            axes = self.directions.axes[rows, :count]
            among, across = (
                fit(own, samples[rows], stable) for own in self.sums.split(rows, count)
            )
            flats = positive(across.curvatures[..., 0]) + across.doubts
            has_others = count < point.shape[1]
            flat[rows] = np.maximum(has_others * across.mean(flats), FLATTEST * stable)
            roots[rows, :count] = _roots(among, flat[rows]) @ axes

            # Each smoother's forecast of the gradient is moved from its forecast of x to the point:
            # first as if all directions were flat, and then corrected along the stiff ones.
            as_if_flat = across.mean(expected[rows] + flats * offsets[rows])
            along = _moved(among, expected[rows] @ axes.mT, offsets[rows] @ axes.mT)
            slope[rows] = as_if_flat + combine(along - apply(axes, as_if_flat), axes)
        return Quadratic(point, slope, flat, roots)

    def _matrix_sizes(self, samples: Array) -> Array:
        """Among how many directions H is a full matrix in each episode."""
        size = self.last_gradient.shape[1]
        is_stiff = self.directions.stiff(samples)
        stiff = is_stiff.sum(axis=1)
        explained, unexplained = self.sums.explained_across(is_stiff)
        # Each entry of a row of H would explain one sample's worth of noise.
        by_chance = unexplained * (size - stiff) / samples[:, 0]
        is_whole = self.directions.are_all(samples) & (explained > by_chance)
        return np.asarray(np.where(is_whole, size, stiff))


def _moved(among: Fit, gradients: Array, offsets: Array) -> Array:
    """The mean of the smoothers' `gradients` after their `offsets`, all `among` the stiff axes."""
    return among.mean(gradients + apply(among.curvatures, offsets) + among.doubts * offsets)


def _roots(among: Fit, flat: Array) -> Array:
    """R with R' R = what the curvature `among` the stiff axes has beyond the `flat` one."""
    values, vectors = np.linalg.eigh(among.symmetric())
    convex = (vectors * positive(values)[:, None]) @ vectors.mT
    wary = convex + np.eye(convex.shape[1]) * among.mean(among.doubts)[:, None]
    values, vectors = np.linalg.eigh(wary)
    return np.asarray(np.sqrt(positive(values - flat))[..., None] * vectors.mT)

"""How far the constraints have strayed from their forecasts, as thresholds for a hinge."""

import numpy as np

from ocogym.support.arrays import Array

WINDOW = 256  # slots of surprises from which their distribution is read
PIECES = 8  # uniform pieces of that distribution


def remember(surprises: Array, newest: Array, slot: Array) -> Array:
    """`surprises` are forecast minus actual g, (batch, constraints, WINDOW), newest first."""
    return np.concatenate(
        [np.where(slot > 1, newest, 0.0)[:, :, None], surprises[:, :, :-1]], axis=2
    )


def thresholds(surprises: Array, slot: Array, size: float) -> Array:
    """Each constraint's quantiles of surprise, (batch, PIECES + 1, constraints).

    One constraint has few samples, so all share one shape, each at its own scale; the scales are
    drawn together as far as chance can explain their differences.
    """
    batch, rows, _ = surprises.shape
    if not rows:
        return np.zeros((batch, PIECES + 1, 0))
    known = np.clip(slot - 1, 1, WINDOW)
    variances = (surprises**2).sum(axis=2) / known
    random = variances > 1e-18 * size**2
    members = np.maximum(random.sum(axis=1, keepdims=True), 1)
    logs = np.log(np.where(random, variances, 1.0))
    common = logs.sum(axis=1, keepdims=True) / members
    scatter = (random * (logs - common) ** 2).sum(axis=1, keepdims=True) / members
    own_share = 1 - 1 / np.maximum(scatter * known / 2, 1.0)
    scales = np.exp((common + own_share * (logs - common)) / 2)

    valid = random[:, :, None] & (np.arange(WINDOW) < known[:, :, None])
    pool = np.sort(np.where(valid, surprises / scales[:, :, None], np.inf).reshape(batch, -1))
    # The extremes of a sample are erratic, so the ends are extrapolated from half a piece inside.
    levels = np.clip(np.arange(PIECES + 1), 0.5, PIECES - 0.5) / PIECES
    shape = np.take_along_axis(pool, (levels * members * known).astype(int), axis=1)
    shape = np.where(random.any(axis=1, keepdims=True), shape, 0.0)
    shape[:, [0, -1]] += shape[:, [0, -1]] - shape[:, [1, -2]]
    return np.asarray(shape[:, :, None] * (scales * random)[:, None])

"""Intervals over seeds and, for RL, over training runs. Values are (runs, seeds, ...)."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from ocogym.support.arrays import Array

RESAMPLES = 4000


class Estimate(NamedTuple):
    """A mean and its 95% interval."""

    mean: float
    low: float
    high: float


def by_episode(values: Array, episodes: Array) -> Array:
    """Seeds that played the same episode are one sample, not several."""
    if episodes.max(initial=0) + 1 == len(episodes):
        return values
    return np.stack([values[:, episodes == k].mean(axis=1) for k in np.unique(episodes)], axis=1)


def margin(values: Array) -> Array:
    """Half of Student's 95% interval, adding the two axes' variances by Welch's rule."""
    variance = spread = np.zeros(values.shape[2:])
    for axis in (0, 1):
        if (size := values.shape[axis]) > 1:
            part = values.mean(axis=1 - axis).var(axis=0, ddof=1) / size
            variance, spread = variance + part, spread + part**2 / (size - 1)
    freedom = np.maximum(variance**2 / np.where(spread > 0, spread, 1.0), 1.0)
    return np.asarray(stdtrit(freedom, 0.975) * np.sqrt(variance))


def estimate(values: Array) -> Estimate:
    mean, half = float(values.mean()), float(margin(values))
    return Estimate(mean, mean - half, mean + half)


def paired_difference(first: Array, second: Array) -> Estimate:
    """first - second on common seeds, by a bootstrap of the seeds and of each side's runs."""
    generator, errors = np.random.default_rng(0), np.zeros(RESAMPLES)
    differences = first.mean(axis=0) - second.mean(axis=0)
    for sample in (differences, first.mean(axis=1), -second.mean(axis=1)):
        if (size := len(sample)) > 1:
            counts = generator.multinomial(size, np.full(size, 1 / size), RESAMPLES)
            # A plain bootstrap of a few values is too narrow; this widens it to Student's.
            widening = math.sqrt(size / (size - 1)) * stdtrit(size - 1, 0.975) / ndtri(0.975)
            errors += widening * (counts @ (sample - sample.mean())) / size
    mean = float(differences.mean())
    return Estimate(mean, *(mean + np.quantile(errors, [0.025, 0.975])).tolist())

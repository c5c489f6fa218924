"""Disjoint ranges of seeds for scoring, tuning and training, and the streams that they start."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

TUNING = 1_000_000  # scoring seeds lie below
TRAINING = 2_000_000

_PLANT, _SERIES, _NOISE = range(3)


def is_scoring(seed: int) -> bool:
    return seed < TUNING


def next_training_seed(generator: np.random.Generator) -> int:
    """The seed of an episode that was reset without one: never a scoring seed."""
    return int(generator.integers(TRAINING, 2**62))


def plant_generator(instance: int) -> np.random.Generator:
    return np.random.default_rng([_PLANT, instance])


@dataclass
class Stream:
    """One episode's random numbers, and what its time series remember between blocks."""

    seed: int
    series: np.random.Generator
    noise: np.random.Generator
    memory: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def open(cls, seed: int, noise_seed: int | None = None) -> "Stream":
        noise = [_NOISE, seed] if noise_seed is None else [_NOISE, seed, noise_seed, 1]
        # SFC64 is NumPy's fastest generator, and the one that `drawing` knows.
        streams = (np.random.Generator(np.random.SFC64(key)) for key in ([_SERIES, seed], noise))
        return cls(seed, next(streams), next(streams))

"""A researcher's experiment on a batched NumPy problem, against the loop that they would write."""

import math
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from ocogym.bench import compare
from ocogym.bench.speed.timing import (
    Row,
    agree,
    faster,
    fastest,
    memory_growth,
    peak_megabytes,
    time_growth,
)
from ocogym.envs import register_problem
from ocogym.sets import Ball
from ocogym.support.arrays import Array
from ocogym.support.seeds import Stream

NORMALS = np.vstack([np.eye(2), -np.eye(2)])
SEEDS = 30
SLOTS = 10_000


def _series(generator: np.random.Generator, slots: int) -> dict[str, Array]:
    return {"aim": generator.uniform(-1, 0, (slots, 2))}


@cache
def _register() -> None:
    register_problem(
        "Square-v0",
        feasible_set=Ball(np.zeros(2), 1),
        series=_series,
        loss=lambda x, slot: 3 * np.sum((x - slot.aim) ** 2, axis=-1),
        gradient=lambda x, slot: 6 * (x - slot.aim),
        constraints=lambda x, slot: x @ NORMALS.T - 0.5,
        jacobian=lambda x, slot: np.broadcast_to(NORMALS, (len(x), 4, 2)),
        horizon=SLOTS,
        violation_weight=1,
        batched=True,
    )


def in_ocogym(slots: int, seeds: int) -> float:
    """Drift-plus-penalty's mean static regret, summed over so many `slots`, on so many `seeds`."""
    _register()
    root = math.sqrt(slots)
    agent = f"drift-plus-penalty:step_size={0.5 / root},dual_step_size={1 / root}"
    result = compare(
        "Square-v0", [agent], seeds=seeds, settings={"horizon": slots, "regret": False}
    )
    return slots * result.estimate(agent, "static_regret").mean


def _in_a_loop(slots: int, seeds: int) -> float:
    """The same, a slot at a time. It knows the best fixed decision in closed form."""
    root = math.sqrt(slots)
    regret = 0.0
    for seed in range(seeds):
        aims = _series(Stream.open(seed).series, slots)["aim"]
        x = np.zeros(2)
        queues = np.zeros(4)
        for aim in aims:
            regret += 3 * np.sum((x - aim) ** 2)
            moved = x - (root * 6 * (x - aim) + queues @ NORMALS) / (2 * slots)
            x = moved / max(1.0, float(np.linalg.norm(moved)))
            queues = np.maximum(queues + NORMALS @ x - 0.5, 0.0)
        regret -= 3 * np.sum((aims.mean(axis=0).clip(-0.5, 0.5) - aims) ** 2)
    return regret / seeds


def experiment() -> Iterator[Row]:
    """Static regret on 30 seeds."""
    agree(in_ocogym(500, 3), _in_a_loop(500, 3), 1e-4)
    works = (partial(side, SLOTS, SEEDS) for side in (in_ocogym, _in_a_loop))
    ours, theirs = fastest(*works)
    work = f"A batched NumPy problem, {SEEDS} seeds of {SLOTS:,} slots"
    yield faster(work, ours, "a plain loop", theirs, least=2)


def experiment_scaling() -> Iterator[Row]:
    """The same on two seeds, from 100,000 slots to a million."""
    sizes = (1_000_000, 100_000)
    work = "A batched NumPy problem of a million slots"
    yield time_growth(work, *fastest(*(partial(in_ocogym, size, 2) for size in sizes), rounds=0))
    calls = (f"from {__name__} import in_ocogym; in_ocogym({size}, 2)" for size in sizes)
    yield memory_growth(work, *map(peak_megabytes, calls))

"""A PyPSA network, against PyPSA's own optimiser."""

import logging
import os
from collections.abc import Iterator
from typing import Any, cast

import gymnasium as gym
import numpy as np
import pandas as pd
import pypsa

from ocogym.bench.run.comparator import best_plan
from ocogym.bench.speed.timing import Row, agree, faster, fastest
from ocogym.problem.problem import Problem
from ocogym.readers.pypsa.source import open_network, quiet

VARIABLE = "OCOGYM_NETWORK"  # names a network to measure in place of the made-up one
SIDE = 24  # of the made-up one's lattice of buses


def networks() -> Iterator[Row]:
    """A step with exact regret beside `optimize` of one snapshot, and a plan beside all."""
    logging.disable(logging.WARNING)
    with quiet():
        source = os.environ.get(VARIABLE)
        network = open_network(source)[0] if source else _lattice()
        env = gym.make("GridDispatch-v0", network=network)
        problem: Problem = env.get_wrapper_attr("problem")
        size = f"{len(network.buses):,} buses"

        def optimise(snapshots: Any) -> float:
            network.optimize(snapshots, solver_name="highs", log_to_console=False, progress=False)
            return float(network.objective)

        balancing = gym.make("GridBalancing-v0", network=network)
        *episodes, theirs = fastest(
            lambda: _episode(env),
            lambda: _episode(balancing),
            lambda: optimise(network.snapshots[:1]),
        )
        steps = [
            faster(f"{what} on {size}", ours / problem.slots, "PyPSA", theirs)._replace(least=100)
            for what, ours in zip(("A step", "A balanced step"), episodes, strict=True)
        ]
        total = best_plan(problem, 0).value * cast(float, problem.slot_weight)
        agree(total, optimise(network.snapshots), 1e-5)
        ours, theirs = fastest(lambda: best_plan(problem, 0), lambda: optimise(None), rounds=0)
    yield from steps
    yield faster(f"A day's plan on {size}", ours, "PyPSA", theirs)


def _episode(env: Any) -> None:
    """With new random actions, since a schedule that was balanced before is remembered."""
    env.reset(seed=0)
    while not env.step(env.action_space.sample())[3]:
        pass


def _lattice() -> Any:
    """About Germany's size: wind in the north, and a load, solar and some gas at every bus."""
    random = np.random.default_rng(0)
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2030-06-01", periods=24, freq="h"))
    places = np.arange(SIDE**2).reshape(SIDE, SIDE)
    buses = places.ravel().astype(str)
    network.add("Bus", buses, v_nom=380)
    starts = np.append(places[:-1], places[:, :-1])
    ends = np.append(places[1:], places[:, 1:])
    network.add(
        "Line",
        [f"{start}-{end}" for start, end in zip(starts, ends, strict=True)],
        bus0=buses[starts],
        bus1=buses[ends],
        x=random.uniform(5, 20, len(starts)),
        s_nom=random.uniform(300, 900, len(starts)),
    )
    day = np.sin(np.pi * np.arange(24) / 24)[:, None] ** 2

    def add(kind: str, word: str, series: dict[str, Any], **fixed: Any) -> None:
        names = [f"{word} {bus}" for bus in buses]
        tables = {
            key: pd.DataFrame(values, network.snapshots, names) for key, values in series.items()
        }
        network.add(kind, names, bus=buses, **tables, **fixed)

    add("Load", "town", {"p_set": (0.7 + 0.3 * day) * random.uniform(40, 140, len(buses))})
    add("Generator", "solar", {"p_max_pu": day * random.uniform(0.3, 0.6, len(buses))}, p_nom=60)
    breeze = random.uniform(0.4, 0.7, (24, len(buses)))
    add("Generator", "wind", {"p_max_pu": breeze}, p_nom=np.linspace(160, 0, len(buses)))
    add("Generator", "gas", {}, p_nom=140, marginal_cost=random.uniform(20, 90, len(buses)))
    network.add(
        "StorageUnit", buses[::15], bus=buses[::15], p_nom=200, max_hours=6, efficiency_store=0.8
    )
    return network

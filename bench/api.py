"""What the subcommands do, from Python."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ocogym.agents.registry import LEARNERS
from ocogym.agents.rl.recipe import DEFAULT_STEPS, Recipe
from ocogym.agents.specs import parse_agent
from ocogym.bench.plan.environments import open_environment
from ocogym.bench.plan.experiment import Request
from ocogym.bench.plan.sweeps import read_sweep
from ocogym.bench.report.comparison import Comparison
from ocogym.bench.run.runner import run
from ocogym.bench.run.training import train_into
from ocogym.bench.store.folder import Store
from ocogym.support.errors import UserError, choice, construct, require

PathLike = str | os.PathLike[str]


def compare(
    env: str,
    agents: Sequence[Any] | Mapping[str, Any] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    seeds: int = 10,
    tune: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: bool = False,
) -> Comparison:
    """Score agents on the seeds 0, ..., `seeds` - 1 of an environment.

    Args:
        env: an id, or `file.py:id` or `module:id` for a problem of your own.
        agents: each is text as after `-a`, a class or function that takes the environment, or an
            agent with `predict`. A dict gives them names.
        settings: the environment's keywords.
        tune: the number of tuning trials for each agent that declares a search space.
        jobs: the number of local processes; or `scheduler`, the address of a Dask cluster.
        out: a folder for the results and the report. Work already stored there is not repeated.
    """
    request = Request(env, agents, settings or {}, seeds, tune)
    return run([request], jobs, scheduler, Path(out) if out else None, progress)[0]


def sweep(
    file: PathLike,
    *,
    overrides: Mapping[str, Any] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: bool = False,
) -> list[Comparison]:
    """Run the experiments of a TOML file. `overrides` replace its keys, such as `seeds`."""
    requests = read_sweep(Path(file), overrides or {})
    return run(requests, jobs, scheduler, Path(out) if out else None, progress)


def open_store(folder: PathLike) -> Store:
    store = Store(Path(folder))
    if not store.manifests():
        raise UserError(
            f"{folder} holds no finished comparison; run, or resume, `ocogym compare ... --out`"
        )
    return store


def load(folder: PathLike) -> list[Comparison]:
    """The comparisons stored in a folder, newest first."""
    store = open_store(folder)
    return [Comparison(manifest, store) for manifest in store.manifests()]


def train(
    env: str,
    agent: str = "ppo",
    *,
    out: PathLike,
    steps: int | None = None,
    runs: int | None = None,
    settings: Mapping[str, Any] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> None:
    """Train an RL agent into the folder `out`, which `compare` then takes as an agent."""
    algorithm, keywords = parse_agent(agent)
    choice("RL agent", algorithm, LEARNERS)
    require("stable_baselines3", "rl", "training")
    given = {key: value for key, value in (("steps", steps), ("runs", runs)) if value is not None}
    # A model that is kept is worth a longer wait than one trained on the spot.
    longer = {"steps": 2 * DEFAULT_STEPS[algorithm]}
    recipe = construct(Recipe, algorithm, settings=longer | keywords | given)
    environment = open_environment(env, settings or {}, Path())
    train_into(environment, recipe, Path(out), jobs, scheduler, progress)

"""What the subcommands do, from Python. Only this file knows all of plan, run, store and report."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ocogym.agents.plugins import forget_files
from ocogym.agents.presets import save_preset, with_preset
from ocogym.agents.registry import LEARNERS
from ocogym.agents.rl.recipe import DEFAULT_STEPS, PARALLEL_EPISODES, Recipe
from ocogym.agents.specs import parse_agent
from ocogym.bench.diagnosis import plan as diagnosis
from ocogym.bench.plan.environments import open_environment
from ocogym.bench.plan.experiment import plan
from ocogym.bench.plan.request import Request
from ocogym.bench.plan.sweeps import HORIZONS, at_horizons, read_sweep
from ocogym.bench.report.comparison import Comparison
from ocogym.bench.report.growth import Growth
from ocogym.bench.run.executors import open_executor
from ocogym.bench.run.runner import run, tune_all
from ocogym.bench.run.training import train_into
from ocogym.bench.store.folder import Store
from ocogym.support.errors import UserError, choice, construct, require

CLUSTER_SHARES = 8  # workers come and go, so a cluster's seeds are split this many ways
PathLike = str | os.PathLike[str]


def _carry_out(
    requests: Sequence[Request],
    jobs: int,
    scheduler: str | None,
    out: PathLike | None,
    show: bool,
    with_report: bool = True,
) -> list[Comparison]:
    forget_files()
    experiments = [plan(request) for request in requests]
    with open_executor(jobs, scheduler) as execute:
        store = Store.create(Path(out) if out else None)
        manifests = run(experiments, store, execute, CLUSTER_SHARES if scheduler else jobs, show)
    if out and with_report:
        from ocogym.bench.report.outputs import write_outputs

        write_outputs(store)
    return [Comparison(manifest, store) for manifest in manifests]


def compare(
    env: str,
    agents: Sequence[Any] | Mapping[str, Any] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    shift: Mapping[str, Any] | None = None,
    seeds: int = 10,
    tune: int = 0,
    tune_seed: int = 0,
    keep_decisions: int = 1,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: bool = False,
) -> Comparison:
    """Score agents on the seeds 0, ..., `seeds` - 1 of an environment.

    Args:
        env: an id, or `file.py:id` or `module:id` for a problem of your own.
        agents: each is text as after `-a`, a class or function that takes the environment, or an
            agent with `predict`. A dict gives them names. By default, a standard selection.
        settings: the environment's keywords.
        shift: further keywords for scoring, which tuning, training and the agents' defaults never
            see. The agents are also scored without them.
        seeds: the number of scored episodes.
        tune: the number of tuning trials for each agent that declares a search space.
        tune_seed: of that search.
        keep_decisions: the number of seeds whose decisions are kept, for the report and `schedule`.
        jobs: the number of local processes.
        scheduler: the address of a Dask cluster, to use instead.
        out: a folder for the results and the report. Work already stored there is not repeated.
        progress: whether to show progress bars, on standard error.

    Example:
        >>> result = compare("EconDispatch-v0", ["gomsp", "foresight"], seeds=3)
        >>> result.summary()["score"].idxmin()
        'foresight'
    """
    request = Request(
        env=env,
        agents=agents,
        settings=settings or {},
        shift=shift or {},
        seeds=seeds,
        tune=tune,
        tune_seed=tune_seed,
        keep_decisions=keep_decisions,
    )
    return _carry_out([request], jobs, scheduler, out, progress)[0]


def sweep(
    file: PathLike,
    *,
    overrides: Mapping[str, Any] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: bool = False,
) -> list[Comparison]:
    """Run the experiments of a TOML file, and return a comparison for each.

    Args:
        file: the sweep.
        overrides: values in place of the file's own, such as `{"seeds": 3}`.
        jobs: the number of local processes.
        scheduler: the address of a Dask cluster, to use instead.
        out: a folder for the results and the report.
        progress: whether to show progress bars, on standard error.
    """
    requests = read_sweep(Path(file), overrides or {})
    return _carry_out(requests, jobs, scheduler, out, progress)


def growth(
    env: str,
    agents: Sequence[Any] | Mapping[str, Any] | None = None,
    *,
    horizons: Iterable[int] = HORIZONS,
    settings: Mapping[str, Any] | None = None,
    seeds: int = 10,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: bool = False,
) -> Growth:
    """Measure how regret and violation grow with the horizon. Each horizon is a run of its own.

    Args:
        env: as for `compare`.
        agents: likewise. A published algorithm that is named without keywords plays
            `preset=theory`. By default, six that make gradient steps.
        horizons: at least two numbers of scored slots.
        settings: the environment's keywords. `{"regret": False}` saves solving the slots.
        seeds: the number of episodes at each horizon.
        jobs: the number of local processes.
        scheduler: the address of a Dask cluster, to use instead.
        out: a folder for the results, tables and figures. Work stored there is not repeated.
        progress: whether to show progress bars, on standard error.

    Example:
        >>> result = growth("NoisyQuadratic-v0", ["mahdavi"], horizons=[200, 800], seeds=3)
        >>> print(result.exponents().loc["mahdavi", "static_regret"].round(1))
        0.5
    """
    request = Request(env, agents, settings or {}, seeds=seeds, keep_decisions=0)
    result = Growth(_carry_out(at_horizons(request, horizons), jobs, scheduler, out, progress))
    if out:
        from ocogym.bench.report.outputs import write_growth

        write_growth(result, Path(out))
    return result


def diagnose(
    agents: Sequence[Any] | Mapping[str, Any] | None = None,
    *,
    cases: Iterable[str] | None = None,
    horizons: Iterable[int] = diagnosis.HORIZONS,
    seeds: int = diagnosis.SEEDS,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: bool = False,
) -> dict[str, Growth]:
    """Measure the growth on each case of `WorstCase-v0`, and return it by the case's name.

    Args:
        agents: as for `growth`. Unless one of them is a published algorithm, six of those play
            beside them. By default, all published algorithms.
        cases: by default all.
        horizons: at least two numbers of scored slots.
        seeds: the number of episodes of each case at each horizon.
        jobs: the number of local processes.
        scheduler: the address of a Dask cluster, to use instead.
        out: a folder for the results and the scorecard. Work stored there is not repeated.
        progress: whether to show progress bars, on standard error.

    Example:
        >>> found = diagnose(["persistence", "ogd"], cases=["zigzag"], horizons=[100, 400])
        >>> found["zigzag"].exponents()["static_regret"].round(1).to_dict()
        {'persistence': 1.0, 'ogd': 0.5}
    """
    by_case = diagnosis.requests_by_case(agents, cases, horizons, seeds)
    requests = [request for own in by_case.values() for request in own]
    done = iter(_carry_out(requests, jobs, scheduler, out, progress, with_report=False))
    growths = {case: Growth([next(done) for _ in own]) for case, own in by_case.items()}
    if out:
        from ocogym.bench.diagnosis.page import write_scorecard
        from ocogym.bench.diagnosis.scorecard import Scorecard

        write_scorecard(Scorecard(growths), Path(out))
    return growths


def open_store(folder: PathLike) -> Store:
    """That in a `folder`, which must hold a finished comparison."""
    store = Store(Path(folder))
    if not store.manifests():
        raise UserError(
            f"{folder} holds no finished comparison; run, or resume, `ocogym compare ... --out`"
        )
    return store


def load(folder: PathLike) -> list[Comparison]:
    """The comparisons stored in a folder, newest first.

    Args:
        folder: one that was given as `out`.
    """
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
    """Train an RL agent into a folder, which `compare` then takes as an agent.

    Args:
        env: as for `compare`.
        agent: "ppo", "sac", "td3" or "ppo-lagrangian", with any keywords as after `-a`.
        out: the folder. Runs that it already holds are not repeated.
        steps: slots of experience for each run; by default 2,000,000 for PPO, else 200,000.
        runs: independent trainings; by default 3.
        settings: the environment's keywords.
        jobs: the number of local processes.
        scheduler: the address of a Dask cluster, to use instead.
        progress: whether to show a progress bar, on standard error.
    """
    algorithm, keywords = parse_agent(agent)
    choice("RL agent", algorithm, LEARNERS)
    require("stable_baselines3", "rl", "training")
    given = {key: value for key, value in (("steps", steps), ("runs", runs)) if value is not None}
    # A model that is kept is worth a longer wait than one trained on the spot.
    longer = {"steps": 2 * DEFAULT_STEPS[algorithm]}
    forget_files()
    environment = open_environment(env, settings or {}, Path())
    keywords = with_preset(algorithm, keywords, environment.problem.description, {})
    recipe = construct(Recipe, algorithm, settings=longer | keywords | given)
    trained = train_into(environment, recipe, Path(out), jobs, scheduler, progress)

    from ocogym.bench.report.learning import write_curves

    period = environment.problem.slots * PARALLEL_EPISODES
    write_curves([each.metadata for each in trained], period, Path(out))


def make_presets(file: PathLike, folder: PathLike, out: PathLike, jobs: int = 1) -> list[str]:
    """Tune a sweep's agents, and put their settings into the presets' `folder`. Returns notes."""
    experiments = [plan(request) for request in read_sweep(Path(file), {})]
    notes = []
    with open_executor(jobs, None) as execute:
        tuned = tune_all(experiments, Store.create(Path(out)), execute, show=True)
    for running in tuned:
        env_id = running.experiment.environment.env_id
        for entry in running.entries:
            entrant = entry.entrant
            said = filter(None, [*entry.notes, entry.error])
            notes += [f"{env_id}, {entrant.name}: {note}" for note in said]
            if entrant.origin == "tuned":
                save_preset(Path(folder), env_id, entrant.reference, entrant.settings)
    return notes

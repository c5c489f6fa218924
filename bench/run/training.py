"""Training RL agents as tasks, and the folder that `ocogym train` writes."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from ocogym.agents.rl.recipe import PARALLEL_EPISODES, Recipe
from ocogym.agents.rl.saved import Run, read_runs
from ocogym.bench.plan.environments import Environment
from ocogym.bench.plan.makers import Maker
from ocogym.bench.run.executors import open_executor
from ocogym.bench.run.player import mean_charge
from ocogym.bench.run.tasks import Advance, Failure, progress_bar
from ocogym.bench.store.folder import Preparation
from ocogym.envs.shell.vector import ProblemVectorEnv
from ocogym.problem.problem import Problem
from ocogym.support.errors import UserError
from ocogym.support.seeds import TUNING_SEEDS

DIVERGED = 1e300  # the charge of a policy that cannot finish; JSON has no infinity


def train_once(
    problem: Problem,
    recipe: Recipe,
    advance: Advance = lambda share: None,
    checkpoint: Callable[[int, Run], object] | None = None,
) -> Run:
    """The best model, on the tuning seeds, of one run of a `recipe` on a `problem`.

    The one from before RL began takes part. Each has its `tuning_charge` among its metadata, and
    the best also the `kept_step` at which it was taken. See `train_run` for the other arguments.
    """
    from ocogym.agents.rl.training import train_run

    candidates = []

    def consider(steps: int, run: Run) -> object:
        candidates.append(_judged(problem, run))
        return checkpoint(steps, candidates[-1]) if checkpoint and steps else None

    env = ProblemVectorEnv(problem, PARALLEL_EPISODES, regret=False)
    last = train_run(env, recipe, advance, consider)
    if not candidates or candidates[-1].metadata["steps"] < last.metadata["steps"]:
        candidates.append(_judged(problem, last))
    # The Lagrangian method aims at its limit, by which the score does not judge it.
    eligible = (
        candidates[-1:] if recipe.algorithm == "ppo-lagrangian" and not recipe.base else candidates
    )
    best = min(reversed(eligible), key=lambda run: run.metadata["tuning_charge"])
    whole = {key: last.metadata[key] for key in ("steps", "seconds", "curve")}
    return Run(best.archive, best.metadata | whole | {"kept_step": best.metadata["steps"]})


def _judged(problem: Problem, run: Run) -> Run:
    import torch

    try:
        with torch.random.fork_rng(devices=[]):
            charge = mean_charge(problem, Maker.of_run(run), TUNING_SEEDS)
    except ArithmeticError:  # as when a system diverges under an untrained policy
        charge = DIVERGED
    return Run(
        run.archive, run.metadata | {"tuning_charge": charge if charge < DIVERGED else DIVERGED}
    )


def train_task(
    problem: Problem, recipe: Recipe, checkpoints: Path | None, advance: Advance
) -> Iterator[Preparation]:
    """The same as a task, which saves into the folder `checkpoints` if it has one."""

    def save(steps: int, run: Run) -> None:
        if checkpoints:
            run.save(checkpoints / str(steps))

    run = train_once(problem, recipe, advance, save if checkpoints else None)
    yield Preparation(run.metadata, run.archive)


def train_into(
    environment: Environment,
    recipe: Recipe,
    out: Path,
    jobs: int,
    scheduler: str | None,
    show: bool,
) -> list[Run]:
    """Each run goes to `out/run-K`. Runs that the same command has already finished are kept."""
    if out.exists() and not out.is_dir():
        raise UserError(f"{out} is a file; --out needs a folder")
    recipes = {out / f"run-{k}": single for k, single in enumerate(recipe.each_run())}
    stamps = {folder: f"{environment.key} {each}" for folder, each in recipes.items()}
    for file in [*out.glob("model.json"), *out.glob("run-*/model.json")]:
        if read_runs(file.parent)[0].metadata.get("made_by") != stamps.get(file.parent, ""):
            raise UserError(f"{out} already holds another model; choose another --out")
    folders = [folder for folder in recipes if not (folder / "model.json").exists()]
    # A cluster's workers do not share this disk, so they take no checkpoints.
    tasks = [
        partial(
            train_task, environment.problem, recipes[f], None if scheduler else f / "checkpoints"
        )
        for f in folders
    ]
    with (
        open_executor(jobs, scheduler) as execute,
        progress_bar("Training", len(tasks), show) as bar,
    ):
        out.mkdir(parents=True, exist_ok=True)
        for index, run in execute(tasks, bar):
            if isinstance(run, Failure):
                raise ArithmeticError(f"training failed: {run.reason}")
            made = {"env": environment.env_id, "settings": environment.settings}
            metadata = {**run.metadata, **made, "made_by": stamps[folders[index]]}
            Run(run.archive or b"", metadata).save(folders[index])
    return read_runs(out)

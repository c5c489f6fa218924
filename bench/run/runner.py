"""Runs experiments: tuning, then training and plans, then scoring. Only what is new is done."""

import sys
import time
import warnings
from collections.abc import Sequence
from contextlib import closing

from ocogym.bench.plan.experiment import Experiment
from ocogym.bench.run.executors import Executor
from ocogym.bench.run.manifest import manifest_of
from ocogym.bench.run.rollout import Batch
from ocogym.bench.run.running import Prerequisite, RunningExperiment
from ocogym.bench.run.tasks import Failure, progress_bar
from ocogym.bench.store.folder import Store
from ocogym.bench.store.manifests import Manifest
from ocogym.problem.problem import Problem
from ocogym.support import seeds
from ocogym.support.errors import UserError

LONG = 60.0  # seconds of solving, from which the user is told
FEW_SLOTS = 500  # are not worth timing
TIMED_SLOTS = 4


def tune_all(
    experiments: Sequence[Experiment], store: Store, execute: Executor, show: bool
) -> list[RunningExperiment]:
    """The first stage of `run`."""
    running = [RunningExperiment(experiment) for experiment in experiments]
    needs = [need for each in running for need in each.nominal.tunings()]
    _prepare("Tuning", needs, store, execute, show)
    return running


def run(
    experiments: Sequence[Experiment], store: Store, execute: Executor, workers: int, show: bool
) -> list[Manifest]:
    """Carry out some experiments, and return their manifests.

    Args:
        experiments: as planned.
        store: which keeps each result.
        execute: runs the tasks.
        workers: among how many the seeds are split.
        show: whether to show progress bars.
    """
    running = tune_all(experiments, store, execute, show)
    scorings = [scoring for each in running for scoring in each.scorings]
    needs = [need for each in running for need in each.nominal.trainings()]
    needs += [need for each in scorings for need in each.plans()]
    _prepare("Training and planning", needs, store, execute, show)
    # An agent that kills its worker takes its whole task along, so what is left is tried alone.
    for alone in (False, True):
        if _score(scorings, store, execute, workers, alone, show):
            break
    return store.put_manifests([manifest_of(each, store) for each in running])


def _prepare(
    title: str, needs: list[Prerequisite], store: Store, execute: Executor, show: bool
) -> None:
    missing = {need.key: need.task for need in needs if not store.preparation(need.key)}
    keys = list(missing)
    failures = {}
    with (
        progress_bar(title, len(keys), show) as advance,
        closing(execute(list(missing.values()), advance)) as results,
    ):
        for index, result in results:
            if isinstance(result, Failure):
                failures[keys[index]] = result
            else:
                store.put_preparation(keys[index], result)
    for need in needs:
        if prepared := store.preparation(need.key):
            need.adopt(prepared)
        else:
            need.fail(failures[need.key])


def _score(
    running: list[RunningExperiment],
    store: Store,
    execute: Executor,
    workers: int,
    alone: bool,
    show: bool,
) -> bool:
    """Play what is missing. Returns whether every task ran to its end."""
    work = [(each, *job) for each in running for job in each.batches(store, workers, alone)]
    if not alone:
        warn_of_slow_optima([(each.problem, batch) for each, batch, _ in work], workers, show)
    is_whole = True
    with (
        progress_bar("Scoring", len(work), show) as advance,
        closing(execute([task for _, _, task in work], advance)) as results,
    ):
        for index, result in results:
            experiment, batch, _ = work[index]
            if isinstance(result, Failure):
                is_whole = False
                if len(batch.agents) == 1:
                    experiment.fail(next(iter(batch.agents)), result)
            elif isinstance(result.episode, Failure):
                experiment.fail(result.agent, result.episode)
            else:
                store.put_episode(experiment.unit(result.agent, result.seed), result.episode)
    return is_whole


def warn_of_slow_optima(work: Sequence[tuple[Problem, Batch]], workers: int, show: bool) -> None:
    """Say how long the optima of some `work` will take so many `workers`, if that is long.

    With `show` it goes to standard error, and otherwise it is a warning.
    """
    solves: dict[Problem, int] = {}
    for problem, batch in work:
        if problem.is_solved and problem.model.has_slow_optima:
            sides = len(batch.agents) if problem.dynamics.size else 1
            solves[problem] = solves.get(problem, 0) + sides * len(batch.seeds) * problem.slots
    count = sum(solves.values())
    if count < FEW_SLOTS:
        return
    seconds = sum(own * seconds_per_optimum(problem) for problem, own in solves.items())
    if seconds / workers < LONG:
        return
    message = (
        f"A slot's optimum takes {1e3 * seconds / count:.3g} ms here, so the {count:,} of this run "
        f"will take about {_duration(seconds / workers)}. If static regret is enough, regret=false "
        "solves none. A problem in NumPy with a kink, as from abs or max, is far faster in CVXPY."
    )
    if show:
        print(f"ocogym: {message}", file=sys.stderr)
    else:
        warnings.warn(message, stacklevel=2)


def seconds_per_optimum(problem: Problem) -> float:
    """Of a `problem`, on a few slots. The first is not timed, since it may have to compile."""
    length = min(1 + TIMED_SLOTS, problem.slots)
    slots = problem.draw(seeds.Stream.open(0), 0, length)[0]
    try:
        problem.model.optimum(slots[:1])
        began = time.perf_counter()
        problem.model.optimum(slots[1 - length :])
    except (ArithmeticError, UserError):  # the run itself will say what is wrong
        return 0.0
    return (time.perf_counter() - began) / max(length - 1, 1)


def _duration(seconds: float) -> str:
    return f"{seconds / 3600:,.1f} hours" if seconds > 5400 else f"{seconds / 60:.1f} minutes"

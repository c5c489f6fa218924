"""An experiment under way: the tasks that the store lacks, and in the end its manifest."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ocogym.agents.base import SearchSpace
from ocogym.agents.rl.saved import Run
from ocogym.bench.plan import keys
from ocogym.bench.plan.entrants import Entrant
from ocogym.bench.plan.experiment import Experiment
from ocogym.bench.plan.makers import Maker
from ocogym.bench.run.rollout import best_plan, rollout
from ocogym.bench.run.tasks import Advance, Failure, Task
from ocogym.bench.run.training import train_task
from ocogym.bench.run.tuning import remarks, tune
from ocogym.bench.store.episode import COLUMNS
from ocogym.bench.store.folder import Preparation, Store
from ocogym.problem.model import Plan
from ocogym.problem.problem import Problem

# Seeds played together: enough to hide Python's overhead, few enough to lose in a crash.
BATCH = 256
BATCH_BYTES = 2**28


@dataclass(eq=False)
class Entry:
    """An entrant as its tuning and training have left it."""

    entrant: Entrant
    runs: list[Run]
    error: str | None
    notes: list[str] = field(default_factory=list)
    tuning_seconds: float = 0.0

    def fail(self, failure: Failure) -> None:
        self.error = failure.reason

    @cached_property
    def makers(self) -> dict[str, Maker]:
        """By their keys, once all preparation is done."""
        makers = [self.entrant.maker] if self.entrant.maker else map(Maker.of_run, self.runs)
        return {maker.key: maker for maker in makers}


class Need(NamedTuple):
    """A preparation: its key, the task that makes it, and what to do with its result or failure."""

    key: str
    task: Task
    adopt: Callable[[Preparation], object]
    fail: Callable[[Failure], object]


class Contest:
    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self.problem = experiment, experiment.environment.problem
        self.entries, self.frontier = (
            [Entry(each, list(each.runs), each.error) for each in entrants]
            for entrants in (experiment.entrants, experiment.frontier)
        )
        self._plans: dict[int, Plan | Failure] = {}
        self._units: dict[tuple[str, int], str] = {}

    def _active(self) -> list[Entry]:
        return [e for e in self.entries + self.frontier if not (e.error or e.entrant.skipped)]

    def _key(self, *parts: object) -> str:
        return keys.digest([self.experiment.environment.key, *parts])

    def unit(self, agent: str, seed: int) -> str:
        if (agent, seed) not in self._units:
            self._units[agent, seed] = self._key(agent, seed)
        return self._units[agent, seed]

    def tunings(self) -> Iterator[Need]:
        trials, seed = self.experiment.trials, self.experiment.tune_seed
        for entry in self._active() if trials else ():
            maker, recipe, given = entry.entrant.maker, entry.entrant.recipe, entry.entrant.settings
            if maker and (space := maker.search_space(self.problem)):
                task, identity = partial(tune, self.problem, maker), maker.key
            elif recipe and (
                space := {
                    k: v
                    for k, v in recipe.search_space(self.problem.description).items()
                    if k not in given
                }
            ):
                task, identity = (
                    partial(tune, self.problem, recipe),
                    _recipe_key(replace(recipe, runs=1)),
                )
            else:
                continue
            key = self._key(identity, list(space), trials, seed, keys.versions("optuna", "cmaes"))
            yield Need(
                key,
                partial(task, space, trials, seed),
                partial(_take_settings, self.problem, entry, space),
                entry.fail,
            )

    def preparations(self) -> Iterator[Need]:
        """Trainings, and the plans against which a problem with a state is scored."""
        for entry in self._active():
            for single in entry.entrant.recipe.each_run() if entry.entrant.recipe else ():
                task = partial(train_task, self.problem, single, None)
                yield Need(
                    self._key(_recipe_key(single)), task, partial(_take_run, entry), entry.fail
                )
        for seed in self.experiment.seeds if self.problem.model.state_size else ():
            task = partial(_plan_task, self.problem, seed, seed < self.experiment.kept)
            key = self._key("plan", seed, seed < self.experiment.kept)
            yield Need(
                key, task, partial(self._take_plan, seed), partial(self._plans.__setitem__, seed)
            )

    def _take_plan(self, seed: int, plan: Preparation) -> None:
        self._plans[seed] = Plan(np.array(plan.facts["decisions"]), plan.facts["value"])

    def rollouts(self, store: Store, workers: int, alone: bool) -> Iterator[tuple[list[str], Task]]:
        """Tasks for the episodes that the store lacks, each with the keys of its agents."""
        makers = {key: maker for entry in self._active() for key, maker in entry.makers.items()}
        traced = {key for entry in self._active() if entry in self.entries for key in entry.makers}
        kept, groups = self.experiment.kept, dict[tuple[str, ...], list[int]]()

        def is_stored(agent: str, seed: int) -> bool:
            unit, is_traced = self.unit(agent, seed), seed < kept and agent in traced
            return bool(store.episode(unit) and (not is_traced or store.trace(unit, False)))

        for seed in self.experiment.seeds:
            missing = tuple(key for key in makers if not is_stored(key, seed))
            for group in [(key,) for key in missing] if alone else [missing]:
                groups.setdefault(group, []).append(seed)
        groups.pop((), None)
        problem, keep = self.problem, store.folder is not None
        for missing, seeds in groups.items():
            # A worker holds its episodes until it returns them; this process stores each at once.
            size = _bytes_per_seed(problem, len(missing) if workers > 1 and keep else 0)
            most = max(1, min(BATCH, BATCH_BYTES // size, -(-len(seeds) // workers)))
            agents = {key: makers[key] for key in missing}
            for batch in (seeds[first : first + most] for first in range(0, len(seeds), most)):
                plans = {seed: self._plans[seed] for seed in batch if self._plans}
                yield (
                    list(missing),
                    partial(
                        rollout, problem, agents, batch, plans, dict.fromkeys(traced, kept), keep
                    ),
                )

    def fail(self, agent: str, failure: Failure) -> None:
        for entry in self._active():
            if agent in entry.makers:
                entry.fail(failure)


def _recipe_key(recipe: Any) -> str:
    return keys.digest([asdict(recipe), keys.versions("stable-baselines3", "torch")])


def _take_settings(problem: Problem, entry: Entry, space: SearchSpace, tuning: Preparation) -> None:
    entrant, best = entry.entrant, tuning.facts["settings"]
    maker, recipe = (
        entrant.maker and entrant.maker.having(problem, best),
        entrant.recipe and replace(entrant.recipe, **best),
    )
    settings = maker.settings if maker else {**entrant.settings, **best}
    entry.entrant = replace(entrant, maker=maker, recipe=recipe, settings=settings, origin="tuned")
    entry.notes, entry.tuning_seconds = remarks(space, tuning.facts), tuning.facts["seconds"]


def _take_run(entry: Entry, trained: Preparation) -> None:
    entry.runs.append(Run(trained.archive or b"", trained.facts))


def _plan_task(problem: Problem, seed: int, whole: bool, advance: Advance) -> Iterator[Preparation]:
    plan = best_plan(problem, seed)
    advance(1.0)
    yield Preparation({"value": plan.value, "decisions": plan.decisions.tolist() if whole else []})


def _bytes_per_seed(problem: Problem, episodes_held: int) -> int:
    model = problem.model
    playing = 8 * model.layout.size + 4 * problem.block * model.named.size
    return 8 * (playing + episodes_held * problem.slots * (len(COLUMNS) + model.constraint_count))
